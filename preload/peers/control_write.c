/* What mallctl's names do. A request for something that Roost cannot do gives EFAULT. */
#include <errno.h>
#include <fcntl.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/trim.h"
#include "gc/inspect/profile.h"
#include "gc/inspect/profile_format.h"
#include "gc/inspect/reporter.h"
#include "gc/process/background.h"
#include "gc/process/idle_purge.h"
#include "preload/peers/control.h"
#include "preload/peers/decay.h"
#include "preload/peers/handles.h"
#include "preload/peers/jemalloc.h"
#include "preload/peers/release.h"

static int fault_unless(bool done)
{
    return done ? 0 : EFAULT;
}

static int create(handle_sort sort, uint64_t *value)
{
    unsigned number;
    if (!handle_open(sort, &number))
        return sort == ARENA_HANDLE ? EAGAIN : EFAULT;
    if (sort == ARENA_HANDLE)
        decay_set(number, decay_ms(ARENAS_ALL));
    *value = number;
    return 0;
}

static bool save_profile(const char *path)
{
    vector now = {0};
    vector at_peak = {0};
    text_buffer text = {0};
    bool saved = profile_read(&now, &at_peak);
    profile_format_heap(&text, &now);
    int flags = O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOCTTY;
    int file = saved && !text.cut_short ? (int)KERNEL(openat, AT_FDCWD, path, flags, 0666) : -1;
    saved = file >= 0 && output_write_to(file, text.bytes.items, text.bytes.count);
    if (file >= 0)
        KERNEL(close, file);
    text_release(&text);
    metadata_free(now.items);
    metadata_free(at_peak.items);
    return saved;
}

/* Without a path, it is the next of ROOST_PROFILE's numbered files. */
static int dump_profile(const char *path)
{
    if (!active_mode.profiles)
        return ENOENT;
    if (path)
        return fault_unless(save_profile(path));
    text_buffer files = {0};
    bool saved = reporter_on_request(LEAK_FORMAT_TEXT, __builtin_frame_address(0), &files).known;
    text_release(&files);
    return fault_unless(saved);
}

int control_write(const control *c, uint64_t *value)
{
    switch (c->id) {
    case CTL_EPOCH:
        control_refresh();
        return 0;
    case CTL_BACKGROUND:
        return fault_unless(background_set_purging(*value));
    case CTL_BACKGROUND_MAX:
        return *value > 0 ? 0 : EINVAL;
    case CTL_THREAD_ARENA:
        if (!handle_is_open(ARENA_HANDLE, *value))
            return EFAULT;
        arena_of_thread = (unsigned)*value;
        return 0;
    case CTL_THREAD_CACHE_ENABLED:
        return fault_unless(*value);
    case CTL_THREAD_IDLE:
    case CTL_THREAD_CACHE_FLUSH:
        release_thread_caches();
        return 0;
    case CTL_CACHE_CREATE:
        return create(CACHE_HANDLE, value);
    case CTL_CACHE_FLUSH:
        release_thread_caches();
        return fault_unless(handle_is_open(CACHE_HANDLE, *value));
    case CTL_CACHE_DESTROY:
        return fault_unless(handle_close(CACHE_HANDLE, *value));
    case CTL_ARENA_DECAY:
        idle_purge();
        return 0;
    case CTL_ARENA_PURGE:
        alloc_trim();
        return 0;
    case CTL_ARENA_DESTROY:
        return fault_unless(handle_close(ARENA_HANDLE, c->arena));
    case CTL_ARENA_DIRTY_DECAY:
    case CTL_ARENAS_DIRTY_DECAY:
        return fault_unless(decay_set(c->arena, (int64_t)*value));
    case CTL_ARENA_MUZZY_DECAY:
    case CTL_ARENAS_MUZZY_DECAY: /* purged memory goes at once, which is within any limit */
        return fault_unless(decay_is_valid((int64_t)*value));
    case CTL_ARENAS_CREATE:
        return create(ARENA_HANDLE, value);
    case CTL_ARENAS_LOOKUP:
        if (!page_map_find(*value))
            return EINVAL;
        *value = 0;
        return 0;
    case CTL_PROF_ACTIVE:
        if (*value == active_mode.profiles)
            return 0;
        return active_mode.profiles ? EFAULT : ENOENT;
    case CTL_PROF_DUMP:
        return dump_profile((const char *)*value);
    default:
        return EFAULT;
    }
}
