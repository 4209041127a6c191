/* Starting the collector, and the GC_* environment variables that are read then. */
#include <limits.h>
#include <stdlib.h>

#include "alloc/sys/mode.h"
#include "alloc/sys/parse.h"
#include "alloc/sys/settings.h"
#include "gc/caterpillar/caterpillar.h"
#include "gc/hooks.h"
#include "gc/libgc/compat.h"
#include "gc/mark/workers.h"
#include "gc/process/library.h"

#define LEAST_HEAP (64 * KIB)

compat_options compat = {.extra_byte = 1, .displacements = {{1}}};
int GC_all_interior_pointers = 1;

static unsigned markers_wanted;

/* As in libgc, a switch is on whatever its value. */
static bool is_set(const char *name)
{
    return secure_getenv(name) != NULL;
}

/* These give 0 for a value that is missing or bad. */
static size_t size_from(const char *name)
{
    size_t size = 0;
    if (is_set(name) && !parse_size(secure_getenv(name), &size))
        compat_warn("roost: ignoring %s; expected a size such as 64M\n", (GC_word)name);
    return size;
}

static int count_from(const char *name)
{
    uint64_t count = 0;
    if (is_set(name) && !parse_count(secure_getenv(name), &count))
        compat_warn("roost: ignoring %s; expected a whole number\n", (GC_word)name);
    return (int)min_size(count, INT_MAX);
}

static void read_switches(void)
{
    if (is_set("GC_LOG_FILE"))
        messages_open_log(secure_getenv("GC_LOG_FILE"), is_set("GC_ONLY_LOG_TO_FILE"));
    compat.logs_collections = is_set("GC_PRINT_STATS") || is_set("GC_PRINT_VERBOSE_STATS");
    compat.aborts_on_leak = is_set("GC_ABORT_ON_LEAK");
    compat.ignores_gcj_layouts = is_set("GC_IGNORE_GCJ_INFO");
    GC_all_interior_pointers |= is_set("GC_ALL_INTERIOR_POINTERS");
    GC_dont_gc += is_set("GC_DONT_GC");
    GC_find_leak |= is_set("GC_FIND_LEAK");
    GC_use_entire_heap |= is_set("GC_USE_ENTIRE_HEAP");
    if (is_set("GC_FORCE_UNMAP_ON_GCOLLECT"))
        GC_set_force_unmap_on_gcollect(strcmp(secure_getenv("GC_FORCE_UNMAP_ON_GCOLLECT"), "0") !=
                                       0);
}

static void read_numbers(void)
{
    GC_free_space_divisor = (GC_word)count_from("GC_FREE_SPACE_DIVISOR") ?: GC_free_space_divisor;
    GC_time_limit = (GC_word)count_from("GC_PAUSE_TIME_TARGET") ?: GC_time_limit;
    GC_full_freq = count_from("GC_FULL_FREQUENCY") ?: GC_full_freq;

    unsigned markers = (unsigned)count_from("GC_MARKERS") ?: markers_wanted;
    markers = markers ?: (unsigned)count_from("GC_NPROCS");
    if (markers && !settings.markers)
        workers_set_marker_count(markers);

    size_t limit = size_from("GC_MAXIMUM_HEAP_SIZE");
    if (limit)
        GC_set_max_heap_size(limit);
}

/* Programs that know nothing of the collector share a heap whose malloc is traced. */
static void apply_interior_rule(void)
{
    compat.bases_only = !GC_all_interior_pointers && !active_mode.traces_malloc;
    compat.extra_byte = GC_all_interior_pointers != 0;
    collection_follow_interior_rule();
}

static void start(void)
{
    read_switches();
    read_numbers();
    apply_interior_rule();
    tuning_start();
    caterpillar_follow_settings();
    if (is_set("GC_ENABLE_INCREMENTAL"))
        incremental_start();
    /* Pages may come from anywhere, and the marker has a closer test of its own. */
    GC_least_plausible_heap_addr = (void *)GRANULE_SIZE;
    GC_greatest_plausible_heap_addr = (void *)((uintptr_t)1 << ADDRESS_BITS);
    gc_hooks.client = &compat_hooks;
    compat.started = true;

    size_t initial = max_size(size_from("GC_INITIAL_HEAP_SIZE"), LEAST_HEAP);
    GC_expand_hp(excess(initial, GC_get_heap_size()));
}

void GC_init(void)
{
    if (compat.started)
        return;
    library_start();
    threads_start();
    collector_lock();
    bool first = !compat.started;
    if (first)
        start();
    collector_unlock();
    if (first && GC_find_leak && atexit(GC_gcollect) != 0)
        compat_warn("roost: leaks will not be reported at exit\n", 0);
}

int GC_is_init_called(void)
{
    return compat.started;
}

void GC_deinit(void)
{
    workers_stop();
}

void GC_set_all_interior_pointers(int on)
{
    collector_lock();
    GC_all_interior_pointers = on != 0;
    if (compat.started)
        apply_interior_rule();
    collector_unlock();
}

void GC_set_markers_count(unsigned count)
{
    markers_wanted = count;
}

void GC_set_pages_executable(int on)
{
    if (!compat.started)
        compat.executable = on;
}

GETTER(int, all_interior_pointers, GC_all_interior_pointers)
GETTER(int, pages_executable, compat.executable)
GETTER(unsigned, version, GC_VERSION_MAJOR << 16 | GC_VERSION_MINOR << 8 | GC_VERSION_MICRO)
