/* Only a walk of every page can count blocks, since the fast paths do not. A heap too large to walk
 * as often as it is asked about is walked in slices. Between complete walks, the pages that have
 * come and gone are counted as full. */
#include "preload/peers/figures.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/region.h"
#include "alloc/sys/clock.h"
#include "alloc/thread/lifecycle.h"

#define REGIONS_PER_SECOND 160  /* 10 GiB */
#define REGIONS_SAVED_MAX  1024 /* so that a program that seldom asks gets a whole walk */
#define SLICE_MIN          4

/* Under the lock of the heaps' registry, which fork and the collector already respect. */
BULKY static struct {
    heap_walk walk;
    heap_usage counted; /* by the last complete walk */
    bool has_counted;
    size_t budget; /* in regions */
    uint64_t budget_ms;
} census;

static void top_up_budget(void)
{
    uint64_t now_ms = clock_coarse_ms();
    size_t earned = (now_ms - census.budget_ms) * REGIONS_PER_SECOND / 1000;
    if (earned > 0)
        census.budget_ms = now_ms;
    census.budget = clamp_size(census.budget + earned, SLICE_MIN, REGIONS_SAVED_MAX);
}

/* Says whether it has counted the whole heap just now. */
static bool advance_walk(heap_extent extent)
{
    top_up_budget();
    /* Threads spread even a small heap over many regions, but only its pages take time. */
    if (!census.has_counted || extent.used <= SLICE_MIN * REGION_MAX)
        census.budget = SIZE_MAX;
    bool whole = extent.regions <= census.budget;
    if (whole || !census.walk.shard)
        heap_walk_start(&census.walk);
    if (!heap_walk_continue(&census.walk, &census.budget))
        return false;
    census.counted = census.walk.usage;
    census.budget = min_size(census.budget, REGIONS_SAVED_MAX);
    census.has_counted = true;
    return whole;
}

static size_t metadata_bytes(const heap_usage *usage, const heap_extent *extent)
{
    return usage->total.pages * sizeof(page) + extent->used / GRANULE_SIZE * sizeof(page *) +
           (extent->regions + usage->huge_blocks) * sizeof(region) + usage->heaps * sizeof(heap);
}

/* The few heaps that do not record their thread are taken to have one. */
static size_t count_threads(void)
{
    size_t count = 0;
    HEAPS_FOR_EACH(h)
        count += !h->is_service && (h->thread != 0 || h->process == 0);
    return count;
}

static heap_totals totals_of(const heap_usage *usage, const heap_extent *extent, size_t active)
{
    size_t allocated = excess(usage->total.block_bytes + active, usage->total.page_bytes);
    size_t dirty = extent->pooled + usage->in_page_caches;
    size_t metadata = metadata_bytes(usage, extent);
    return (heap_totals){
        .allocated = allocated,
        .active = active,
        .resident = active + dirty + metadata,
        .reserved = max_size(extent->mapped, active + dirty) + metadata,
        .dirty = dirty,
        .metadata = metadata,
        .large_allocated = min_size(usage->classes[CLASS_LARGE].block_bytes, allocated),
        .in_caches = usage->in_caches,
        .cache_quota = usage->cache_quota,
        .purged = LOAD_RELAXED(ledger.purged),
        .blocks = usage->total.blocks,
        .threads = count_threads(),
    };
}

heap_totals figures_take(class_figures classes[CLASS_COUNT])
{
    heap_start();
    lock_acquire(heap_registry_lock());
    bool is_fresh = advance_walk(heap_measure());
    const heap_usage *usage = &census.counted;
    heap_extent extent = heap_measure();
    size_t active = is_fresh ? usage->total.page_bytes : excess(extent.used, usage->in_page_caches);
    heap_totals totals = totals_of(usage, &extent, active);
    for (size_t i = 0; classes && i < CLASS_COUNT; i++)
        classes[i] = (class_figures){usage->classes[i].blocks, usage->classes[i].capacity};
    lock_release(heap_registry_lock());
    return totals;
}
