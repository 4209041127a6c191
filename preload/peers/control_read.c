/* The values of mallctl's names. The whole heap counts as arena 0, so the others are empty. */
#include "alloc/sys/invariant.h"
#include "alloc/sys/settings.h"
#include "alloc/sys/vm.h"
#include "gc/process/background.h"
#include "preload/peers/control.h"
#include "preload/peers/decay.h"
#include "preload/peers/figures.h"
#include "preload/peers/handles.h"
#include "preload/peers/jemalloc.h"

/* Programs choose their names by the first three numbers. */
#define VERSION "5.3.0-0-roost-" ROOST_VERSION

#define TEXT(string) ((uintptr_t)(string))

/* The latest epoch's figures. As with jemalloc, another thread may start the next between two
 * reads, so each figure need only be whole. */
BULKY static struct {
    _Atomic uint64_t epoch;
    atomic_size_t values[CONTROL_COUNT];
    atomic_size_t bin_blocks[BIN_COUNT], bin_slabs[BIN_COUNT];
} snapshot;

/* A class's pages differ in length, so they are counted in units of the shortest. */
static size_t slab_size(size_t bin)
{
    return class_page_bytes(bin + 1, GRANULE_SIZE);
}

static size_t slab_blocks(size_t bin)
{
    return slab_size(bin) / class_sizes[bin + 1];
}

#define KEEP(identifier, value) STORE_RELAXED(snapshot.values[CTL_##identifier], value)

static void keep_totals(const heap_totals *now)
{
    size_t retained = now->reserved - now->resident;
    KEEP(STATS_ALLOCATED, now->allocated);
    KEEP(STATS_ACTIVE, now->active);
    KEEP(STATS_METADATA, now->metadata);
    KEEP(STATS_RESIDENT, now->resident);
    KEEP(STATS_MAPPED, now->resident);
    KEEP(STATS_RETAINED, retained);
    KEEP(USAGE_THREADS, now->threads);
    KEEP(USAGE_ACTIVE_PAGES, now->active / vm_page_size());
    KEEP(USAGE_DIRTY_PAGES, now->dirty / vm_page_size());
    KEEP(USAGE_DIRTY_PURGED, now->purged / vm_page_size());
    KEEP(USAGE_MAPPED, now->resident);
    KEEP(USAGE_RETAINED, retained);
    KEEP(USAGE_RESIDENT, now->resident);
    KEEP(USAGE_BASE, now->metadata);
    KEEP(USAGE_CACHED, now->in_caches);
    KEEP(USAGE_SMALL, now->allocated - now->large_allocated);
    KEEP(USAGE_LARGE, now->large_allocated);
}

void control_refresh(void)
{
    class_figures classes[CLASS_COUNT];
    heap_totals totals = figures_take(classes);
    keep_totals(&totals);
    for (size_t bin = 0; bin < BIN_COUNT; bin++) {
        const class_figures *row = &classes[bin + 1];
        size_t unit = slab_blocks(bin);
        STORE_RELAXED(snapshot.bin_blocks[bin], min_size(row->blocks, row->capacity));
        STORE_RELAXED(snapshot.bin_slabs[bin], (row->capacity + unit - 1) / unit);
    }
    snapshot.epoch++;
}

static uint64_t read_snapshot(const control *c)
{
    if (snapshot.epoch == 0)
        control_refresh();
    if (c->id == CTL_EPOCH)
        return snapshot.epoch;
    if (!is_whole_heap(c->arena))
        return 0;
    if (c->id == CTL_USAGE_BIN_BLOCKS)
        return LOAD_RELAXED(snapshot.bin_blocks[c->bin]);
    if (c->id == CTL_USAGE_BIN_SLABS)
        return LOAD_RELAXED(snapshot.bin_slabs[c->bin]);
    return LOAD_RELAXED(snapshot.values[c->id]);
}

static const char *huge_page_policy(void)
{
    if (settings.huge_pages == HUGE_PAGES_AUTO)
        return "default";
    return settings.huge_pages == HUGE_PAGES_ON ? "always" : "never";
}

/* The names that are not here are for what Roost has none of, and are false or 0. */
uint64_t control_read(const control *c)
{
    switch (c->id) {
    case CTL_VERSION:
        return TEXT(VERSION);
    case CTL_HAS_DEBUG:
        return DEBUG_CHECKS;
    case CTL_HAS_CONF:
        return TEXT("");
    case CTL_OPT_DSS:
    case CTL_ARENA_DSS:
    case CTL_USAGE_DSS:
    case CTL_OPT_METADATA_THP:
    case CTL_OPT_PERCPU_ARENA:
        return TEXT("disabled");
    case CTL_OPT_JUNK:
        return TEXT("false");
    case CTL_OPT_ZERO_REALLOC:
        return TEXT("free");
    case CTL_OPT_THP:
        return TEXT(huge_page_policy());
    case CTL_HAS_STATS:
    case CTL_OPT_RETAIN:
    case CTL_OPT_TCACHE:
    case CTL_THREAD_CACHE_ENABLED:
    case CTL_OPT_NARENAS:
    case CTL_BACKGROUND_MAX:
    case CTL_OPT_BACKGROUND_MAX:
    case CTL_BIN_SHARDS:
        return 1;
    case CTL_HAS_PROF:
    case CTL_HAS_PROF_LIBUNWIND:
    case CTL_OPT_PROF:
    case CTL_OPT_PROF_ACTIVE:
    case CTL_OPT_PROF_FINAL:
    case CTL_PROF_ACTIVE:
        return active_mode.profiles;
    case CTL_OPT_PROF_LEAK:
        return active_mode.reports_leaks;
    case CTL_OPT_LG_PROF_SAMPLE:
    case CTL_PROF_LG_SAMPLE:
        return 63 - (unsigned)__builtin_clzll(settings.profile_sample | 1);
    case CTL_OPT_STATS_PRINT:
        return settings.stats != STATS_OFF;
    case CTL_OPT_BACKGROUND:
        return settings.background;
    case CTL_BACKGROUND:
    case CTL_STATS_BACKGROUND:
        return background_is_purging();
    case CTL_STATS_BACKGROUND_RUNS:
        return background_purge_runs();
    case CTL_OPT_DIRTY_DECAY:
    case CTL_ARENA_DIRTY_DECAY:
    case CTL_ARENAS_DIRTY_DECAY:
    case CTL_USAGE_DIRTY_DECAY:
        return (uint64_t)decay_ms(c->arena);
    case CTL_THREAD_ARENA:
        return arena_of_thread;
    case CTL_ARENA_INITIALIZED:
        return c->arena == ARENAS_ALL || handle_is_open(ARENA_HANDLE, c->arena);
    case CTL_ARENAS_COUNT:
        return arena_count();
    case CTL_ARENAS_QUANTUM:
        return BLOCK_ALIGNMENT;
    case CTL_ARENAS_PAGE:
        return vm_page_size();
    case CTL_OPT_TCACHE_MAX:
    case CTL_ARENAS_TCACHE_MAX:
        return SMALL_MAX;
    case CTL_ARENAS_BINS:
    case CTL_ARENAS_CACHED_BINS:
        return BIN_COUNT;
    case CTL_BIN_SIZE:
        return class_sizes[c->bin + 1];
    case CTL_BIN_SLAB_BLOCKS:
        return slab_blocks(c->bin);
    case CTL_BIN_SLAB_SIZE:
        return slab_size(c->bin);
    default:
        return c->id == CTL_EPOCH || c->id >= CTL_STATS_ALLOCATED ? read_snapshot(c) : 0;
    }
}
