/* The slow paths of malloc and free. */
#include "preload/dispatch.h"

#include <errno.h>

#include "alloc/sys/settings.h"
#include "gc/collect/allocate.h"
#include "gc/heap/metadata.h"
#include "gc/heap/space.h"
#include "gc/inspect/leak_notes.h"
#include "gc/inspect/profile.h"
#include "gc/process/library.h"
#include "preload/foreign.h"

const bool library_serves_malloc = true;

static void *fail_unless(void *b)
{
    if (unlikely(!b))
        errno = ENOMEM;
    return b;
}

static void *allocate_traced(size_t size, size_t alignment)
{
    void *b = gc_allocate_slowly(size, KIND_NORMAL, PAST_THE_END, alignment, ON_FAILURE_NULL);
    if (unlikely(!thread_cursors->recent) && b)
        thread_cursors->recent = metadata_alloc(RECENT_CLASSES * sizeof(recent_stack), true);
    return b;
}

NOINLINE static void *allocate_watched(size_t size, size_t alignment)
{
    inspection_busy++;
    block_origin origin = notes_find_origin(size);
    void *b = allocate_traced(size, alignment);
    if (b)
        notes_write(b, size, origin);
    inspection_busy--;
    return b;
}

NOINLINE static void *allocate_profiled_slowly(size_t size, size_t alignment, bool zeroed)
{
    heap *h = heap_of_thread();
    if (unlikely(!h))
        return fail_unless(NULL);
    bool picked = profile_picks(size);
    stack_id stack = picked ? stack_capture() : NO_STACK;
    void *b;
    if (settings.gc == GC_MODE_OFF)
        b = (picked ? profile_allocate_apart : alloc_block)(h, size, alignment, zeroed);
    else if (alignment == 0) /* the thread keeps no recent blocks, so every call comes here */
        b = gc_allocate(size, KIND_NORMAL, PAST_THE_END, ON_FAILURE_NULL);
    else
        b = gc_allocate_slowly(size, KIND_NORMAL, PAST_THE_END, alignment, ON_FAILURE_NULL);
    if (picked && b)
        profile_record(b, size, stack);
    return fail_unless(b);
}

/* malloc's fast path again, with the bytes counted. */
NOINLINE static void *allocate_profiled(size_t size, size_t alignment, bool zeroed)
{
    size_t bytes_left = thread_sampler.bytes_left;
    bool plain = size <= SMALL_MAX && size <= bytes_left && alignment == 0;
    void *b = likely(plain) ? cache_pop(thread_heap, class_of(size)) : NULL;
    if (unlikely(!b))
        return allocate_profiled_slowly(size, alignment, zeroed);
    thread_sampler.bytes_left = bytes_left - size;
    return unlikely(zeroed) ? memset(b, 0, size) : b;
}

NOINLINE static void *allocate_slowly(size_t size, size_t alignment, bool zeroed)
{
    heap *h = heap_of_thread();
    if (profile_is_on()) /* the first call has only now read the settings */
        return allocate_profiled_slowly(size, alignment, zeroed);
    if (settings.gc == GC_MODE_OFF || unlikely(!h))
        return fail_unless(h ? alloc_block(h, size, alignment, zeroed) : NULL);
    return fail_unless(settings.gc == GC_MODE_LEAKS ? allocate_watched(size, alignment)
                                                    : allocate_traced(size, alignment));
}

/* Under the collector or a profile, every call comes this way. So each mode has a function of its
 * own, which makes only tail calls and needs no frame. Traced blocks are always zeroed. */

NOINLINE static void *allocate_collected(size_t size, recent_stack *recent)
{
    size_t size_class = class_of(size + PAST_THE_END);
    if (recent_has(recent, size_class))
        return traced_clear(recent_pop(recent, size_class), class_sizes[size_class]);
    cursor *c = gc_ready_cursor(KIND_NORMAL, size + PAST_THE_END);
    return likely(c) ? cursor_pop(c) : allocate_slowly(size, 0, false);
}

NOINLINE static void *allocate_noted(size_t size, recent_stack *recent)
{
    if (!notes_needs_no_stack(size))
        return allocate_slowly(size, 0, false);
    size_t size_class = class_of(size + PAST_THE_END);
    if (recent_has(recent, size_class)) {
        void *b = recent_pop(recent, size_class);
        notes_write_size(page_map_find_low((uintptr_t)b), b, size);
        return traced_clear(b, class_sizes[size_class]);
    }
    cursor *c = gc_ready_cursor(KIND_NORMAL, size + PAST_THE_END);
    return likely(c) ? notes_write_size(c->page, cursor_pop(c), size)
                     : allocate_slowly(size, 0, false);
}

void *dispatch_allocate(size_t size, size_t alignment, bool zeroed)
{
    if (settings.profile.length > 0)
        return allocate_profiled(size, alignment, zeroed);
    recent_stack *recent = thread_cursors->recent;
    if (!recent || unlikely(size >= SMALL_MAX) || unlikely(alignment != 0))
        return allocate_slowly(size, alignment, zeroed);
    return settings.gc == GC_MODE_LEAKS ? allocate_noted(size, recent)
                                        : allocate_collected(size, recent);
}

NOINLINE static void free_watched(page *p, void *address)
{
    inspection_busy++;
    if (p->kind == KIND_NORMAL && page_is_block_start(p, address)) {
        if (likely(!leak_sampling.every_stack))
            notes_forget(p, address);
        else if ((address = notes_retire(slot_in(p, address))))
            p = page_map_find_low((uintptr_t)address);
    }
    if (address)
        space_free(p, address);
    inspection_busy--;
}

NOINLINE static void free_possible_sample(page *p, void *address)
{
    profile_forget(address);
    if (p->traced)
        space_free(p, address);
    else
        alloc_free_unowned(thread_heap, p, address);
}

ALWAYS_INLINE bool keep_as_recent(const page *p, void *address)
{
    recent_stack *recent = thread_cursors->recent;
    return likely(p->kind == KIND_NORMAL) && likely(recent) && recent_push(recent, p, address);
}

NOINLINE static void free_noted(page *p, void *address)
{
    if (likely(!leak_sampling.every_stack) && keep_as_recent(p, address))
        notes_forget(p, address);
    else
        free_watched(p, address);
}

NOINLINE static void free_collected(page *p, void *address)
{
    if (!(settings.ignore_free && settings.gc == GC_MODE_COLLECT) && !keep_as_recent(p, address))
        (profile_may_hold(address) ? free_possible_sample : space_free)(p, address);
}

void dispatch_free(void *address, page *p)
{
    if (!p) {
        if (address)
            foreign_free(address);
    } else if (p->traced) {
        (settings.gc == GC_MODE_LEAKS ? free_noted : free_collected)(p, address);
    } else if (profile_may_hold(address)) {
        free_possible_sample(p, address);
    } else {
        alloc_free_unowned(thread_heap, p, address);
    }
}
