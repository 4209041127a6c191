/* High addresses are purged first, so that huge pages stay whole. A run is withheld from searches
 * while it is purged, so the pool need not stay locked. */
#include "alloc/pages/region_purge.h"

#include <string.h>

#include "alloc/pages/shard.h"

/* ---- Huge pages */

static span granule_span(const region *r, size_t from, size_t end)
{
    return (span){r->base + from * GRANULE_SIZE, r->base + end * GRANULE_SIZE};
}

ALWAYS_INLINE void advise_extents(region *r, size_t from, size_t end, bool wanted)
{
    bitmap_fill(&r->advised_extents, from, end, wanted);
    vm_use_huge_pages(r->base + from * EXTENT_SIZE, (end - from) * EXTENT_SIZE, wanted);
}

void region_advise(region *r, span range, bool wanted)
{
    if (r->is_huge_block) {
        vm_use_huge_pages(range.start, span_bytes(range), wanted);
        r->advised_extents = wanted;
        return;
    }
    size_t at = (size_t)(range.start - r->base) / EXTENT_SIZE;
    size_t end = (size_t)(range.end - 1 - r->base) / EXTENT_SIZE + 1;
    while ((at = bitmap_next(&r->advised_extents, at, end, !wanted)) < end)
        advise_extents(r, at, bitmap_next(&r->advised_extents, at, end, wanted), wanted);
}

static void break_huge_page_at(region *r, char *edge, char *inside)
{
    if (edge == align_down(edge, EXTENT_SIZE) || !region_is_advised(r, edge))
        return;
    size_t extent = (size_t)(edge - r->base) / EXTENT_SIZE;
    advise_extents(r, extent, extent + 1, false);
    vm_split_huge_page(inside);
}

void region_break_huge_pages(region *r, span range)
{
    break_huge_page_at(r, range.start, range.start);
    break_huge_page_at(r, range.end, range.end - vm_page_size());
}

/* The extents round a clean run that have nothing in them. It needs the pool's lock. */
NOINLINE static span clean_extents_round(const region *r, size_t from, size_t after)
{
    size_t clean_from = max_size(bitmap_run_start(r->bits[RUN_FREE], from, true),
                                 bitmap_run_start(r->bits[RUN_DIRTY], from, false));
    size_t extent_end = round_up(after, EXTENT_GRANULES);
    size_t clean_end = min_size(bitmap_next(r->bits[RUN_FREE], after, extent_end, false),
                                bitmap_next(r->bits[RUN_DIRTY], after, extent_end, true));
    return granule_span(r, round_up(clean_from, EXTENT_GRANULES),
                        round_down(clean_end, EXTENT_GRANULES));
}

/* ---- Purging */

static size_t os_page_granules(void)
{
    return max_size(vm_page_size() / GRANULE_SIZE, 1);
}

/* The pool's lock is held before and after. */
ALWAYS_INLINE bool purge_granules(region *r, size_t from, size_t end)
{
    r->withheld_from = (uint16_t)from;
    r->withheld_end = (uint16_t)end;
    lock_release(&r->shard->lock);
    span range = granule_span(r, from, end);
    region_break_huge_pages(r, range);
    bool purged = vm_purge(range.start, span_bytes(range));
    lock_acquire(&r->shard->lock);
    r->withheld_from = r->withheld_end = 0;
    shard_note_room(r);
    return purged;
}

ALWAYS_INLINE size_t purge_run(region *r, size_t from, size_t end)
{
    size_t dirty = bitmap_count(r->bits[RUN_DIRTY], from, end);
    if (dirty == 0 || !purge_granules(r, from, end))
        return 0;
    bitmap_fill(r->bits[RUN_DIRTY], from, end, false);
    return dirty * GRANULE_SIZE;
}

size_t region_purge_run(region *r, size_t from, size_t count)
{
    return purge_run(r, round_up(from, os_page_granules()),
                     round_down(from + count, os_page_granules()));
}

/* Purges the next run of clean granules, if that is not the whole extent. Gives its end. */
static size_t purge_next_clean_run(region *r, size_t at, size_t extent_end)
{
    const uint64_t *free = r->bits[RUN_FREE], *dirty = r->bits[RUN_DIRTY];
    at = bitmap_next(dirty, bitmap_next(free, at, extent_end, true), extent_end, false);
    size_t end = bitmap_next(dirty, at, bitmap_next(free, at, extent_end, false), true);
    size_t from = round_up(at, os_page_granules());
    size_t stop = round_down(end, os_page_granules());
    if (from < stop && stop - from < EXTENT_GRANULES)
        purge_granules(r, from, stop);
    return end;
}

void region_purge_beside_pages(region *r)
{
    for (size_t extent = r->first / EXTENT_GRANULES; extent < r->end / EXTENT_GRANULES; extent++) {
        if (!(r->advised_extents >> extent & 1))
            continue;
        for (size_t at = extent * EXTENT_GRANULES, end = at + EXTENT_GRANULES; at < end;) {
            lock_acquire(&r->shard->lock);
            at = purge_next_clean_run(r, at, end);
            lock_release(&r->shard->lock);
        }
    }
}

/* The end of the highest dirty run below a granule, or 0. It needs the pool's lock. */
static size_t dirty_end_below(region *r, size_t below)
{
    if (r->longest[RUN_DIRTY][0] == 0)
        return 0;
    size_t dirty_end = bitmap_run_start(r->bits[RUN_DIRTY], below, false);
    if (dirty_end == 0 && bitmap_run_start(r->bits[RUN_DIRTY], r->end, false) == 0)
        memset(r->longest[RUN_DIRTY], 0, sizeof r->longest[RUN_DIRTY]);
    return dirty_end;
}

/* The highest free run below a granule that has dirty ones, as far as `bytes` are wanted of it. It
 * needs the pool's lock. */
NOINLINE static index_range next_to_purge(region *r, size_t below, size_t bytes, size_t step)
{
    size_t dirty_end = dirty_end_below(r, below);
    /* A huge page makes its clean granules resident too, so they are included. */
    size_t extent_end = min_size(round_up(dirty_end, EXTENT_GRANULES), r->end);
    size_t end = round_down(bitmap_next(r->bits[RUN_FREE], dirty_end, extent_end, false), step);
    size_t enough = round_down(excess(dirty_end, (bytes - 1) / GRANULE_SIZE + 1), step);
    return (index_range){max_size(bitmap_run_start(r->bits[RUN_FREE], dirty_end, true), enough),
                         end};
}

size_t region_purge(region *r, size_t bytes, size_t unit)
{
    size_t step = max_size(unit / GRANULE_SIZE, 1);
    size_t purged = 0;
    for (index_range run = {r->end, r->end}; purged < bytes && run.from > 0;) {
        lock_acquire(&r->shard->lock);
        run = next_to_purge(r, run.from, bytes - purged, step);
        size_t gone = purge_run(r, round_up(run.from, step), run.end);
        span emptied =
            gone > 0 ? clean_extents_round(r, round_up(run.from, step), run.end) : (span){0};
        lock_release(&r->shard->lock);
        if (emptied.start < emptied.end) /* they start again as their region did */
            region_advise(r, emptied, r->is_dense);
        purged += gone;
    }
    return purged;
}
