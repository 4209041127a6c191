/* First fit over a region's bitmaps. Low addresses fill first and high ones are purged first, so
 * that huge pages stay whole. */
#include "alloc/pages/region.h"

#include <string.h>

#include "alloc/pages/slab.h"
#include "alloc/sys/invariant.h"

static _Atomic(region *) newest;

region *region_new(void)
{
    region *r = slab_alloc(sizeof *r);
    while (r && !atomic_compare_exchange_weak(&newest, &r->older, r))
        continue;
    return r;
}

region *region_newest(void)
{
    return newest;
}

static void note_run(region *r, run_sort sort, size_t from, size_t end)
{
    for (size_t i = 0; i < ALIGNMENTS; i++) {
        size_t aligned = excess(end, round_up(from, (size_t)1 << i));
        r->longest[sort][i] = (uint16_t)max_size(r->longest[sort][i], aligned);
    }
}

void region_open(region *r)
{
    bitmap_fill(r->bits[RUN_FREE], r->first, r->end, true);
    note_run(r, RUN_FREE, r->first, r->end);
}

size_t region_find(region *r, run_sort sort, size_t count, size_t alignment)
{
    uint16_t *hint = &r->longest[sort][alignment_index(alignment)];
    if (*hint < count)
        return NO_RUN;
    const uint64_t *bits = r->bits[sort];
    size_t longest = 0;
    for (size_t from = 0; (from = bitmap_next_aligned(bits, from, r->end, alignment)) < r->end;) {
        size_t stop = bitmap_next(bits, from, min_size(from + count, r->end), false);
        if (stop == from + count)
            return from;
        longest = max_size(longest, stop - from);
        from = stop;
    }
    *hint = (uint16_t)longest;
    return NO_RUN;
}

bool region_is_free(const region *r, size_t from, size_t count)
{
    size_t end = from + count;
    return end <= r->end && bitmap_next(r->bits[RUN_FREE], from, end, false) == end;
}

run_history region_take(region *r, size_t from, size_t count)
{
    INVARIANT(region_is_free(r, from, count));
    size_t end = from + count;
    size_t dirty = bitmap_count(r->bits[RUN_DIRTY], from, end);
    size_t never_used = excess(end, max_size(from, r->frontier));
    run_history history = {
        .fresh = (count - dirty) * GRANULE_SIZE,
        .refaults = (count - dirty - never_used) * GRANULE_SIZE,
    };
    if (dirty > 0) {
        history.stale.start =
            r->base + bitmap_next(r->bits[RUN_DIRTY], from, end, true) * GRANULE_SIZE;
        history.stale.end =
            r->base + bitmap_run_start(r->bits[RUN_DIRTY], end, false) * GRANULE_SIZE;
    }
    for (run_sort sort = 0; sort < RUN_SORTS; sort++)
        bitmap_fill(r->bits[sort], from, end, false);
    r->frontier = max_size(r->frontier, end);
    r->has_grown |= history.fresh > 0;
    return history;
}

void region_give(region *r, size_t from, size_t count)
{
    for (run_sort sort = 0; sort < RUN_SORTS; sort++) {
        uint64_t *bits = r->bits[sort];
        INVARIANT(bitmap_count(bits, from, from + count) == 0);
        bitmap_fill(bits, from, from + count, true);
        note_run(r, sort, bitmap_run_start(bits, from, true),
                 bitmap_next(bits, from, r->end, false));
    }
}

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

/* An extent with nothing in it starts again as its region did. */
static void renew_advice(region *r, size_t from, size_t end)
{
    size_t clean_from = max_size(bitmap_run_start(r->bits[RUN_FREE], from, true),
                                 bitmap_run_start(r->bits[RUN_DIRTY], from, false));
    size_t after = end;
    size_t extent_end = round_up(end, EXTENT_GRANULES);
    size_t clean_end = min_size(bitmap_next(r->bits[RUN_FREE], after, extent_end, false),
                                bitmap_next(r->bits[RUN_DIRTY], after, extent_end, true));
    span whole = granule_span(r, round_up(clean_from, EXTENT_GRANULES),
                              round_down(clean_end, EXTENT_GRANULES));
    if (whole.start < whole.end)
        region_advise(r, whole, r->shard != 0);
}

/* ---- Purging */

static size_t os_page_granules(void)
{
    return max_size(vm_page_size() / GRANULE_SIZE, 1);
}

static bool purge_granules(region *r, size_t from, size_t end)
{
    span range = granule_span(r, from, end);
    region_break_huge_pages(r, range);
    return vm_purge(range.start, span_bytes(range));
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

static void purge_clean_in_extent(region *r, size_t extent)
{
    size_t word = extent * EXTENT_GRANULES / 64;
    uint64_t clean[BITMAP_WORDS(EXTENT_GRANULES)];
    for (size_t i = 0; i < COUNT_OF(clean); i++)
        clean[i] = r->bits[RUN_FREE][word + i] & ~r->bits[RUN_DIRTY][word + i];
    for (size_t at = 0, end; (at = bitmap_next(clean, at, EXTENT_GRANULES, true)) < EXTENT_GRANULES;
         at = end) {
        end = bitmap_next(clean, at, EXTENT_GRANULES, false);
        size_t from = round_up(at, os_page_granules());
        size_t stop = round_down(end, os_page_granules());
        if (from < stop && stop - from < EXTENT_GRANULES)
            purge_granules(r, word * 64 + from, word * 64 + stop);
    }
}

void region_purge_beside_pages(region *r)
{
    for (size_t extent = r->first / EXTENT_GRANULES; extent < r->end / EXTENT_GRANULES; extent++)
        if (r->advised_extents >> extent & 1)
            purge_clean_in_extent(r, extent);
}

size_t region_purge(region *r, size_t bytes, size_t unit)
{
    size_t step = max_size(unit / GRANULE_SIZE, 1);
    size_t purged = 0;
    for (size_t below = r->end; purged < bytes && r->longest[RUN_DIRTY][0] > 0;) {
        size_t dirty_end = bitmap_run_start(r->bits[RUN_DIRTY], below, false);
        if (dirty_end == 0) {
            if (bitmap_run_start(r->bits[RUN_DIRTY], r->end, false) == 0)
                memset(r->longest[RUN_DIRTY], 0, sizeof r->longest[RUN_DIRTY]);
            break;
        }
        /* A huge page makes its clean granules resident too, so they are included. */
        size_t extent_end = min_size(round_up(dirty_end, EXTENT_GRANULES), r->end);
        size_t end = round_down(bitmap_next(r->bits[RUN_FREE], dirty_end, extent_end, false), step);
        size_t enough = round_down(excess(dirty_end, (bytes - purged) / GRANULE_SIZE + 1), step);
        below = max_size(bitmap_run_start(r->bits[RUN_FREE], dirty_end, true), enough);
        size_t run = purge_run(r, round_up(below, step), end);
        if (run > 0)
            renew_advice(r, round_up(below, step), end);
        purged += run;
    }
    return purged;
}

/* Gives the bytes that were dirty. */
static size_t unmap_run(region *r, size_t from, size_t end)
{
    size_t dirty = bitmap_count(r->bits[RUN_DIRTY], from, end);
    for (run_sort sort = 0; sort < RUN_SORTS; sort++)
        bitmap_fill(r->bits[sort], from, end, false);
    vm_unmap(r->base + from * GRANULE_SIZE, (end - from) * GRANULE_SIZE);
    return dirty * GRANULE_SIZE;
}

size_t region_shrink(region *r, bool even_dirty)
{
    size_t idle_from = bitmap_run_start(r->bits[RUN_FREE], r->end, true);
    if (!even_dirty)
        idle_from = max_size(idle_from, bitmap_run_start(r->bits[RUN_DIRTY], r->end, false));
    size_t end = round_up(idle_from, EXTENT_GRANULES);
    size_t dirty = unmap_run(r, end, r->end);
    r->end = end;

    size_t idle_end = bitmap_next(r->bits[RUN_FREE], r->first, end, false);
    if (!even_dirty)
        idle_end = bitmap_next(r->bits[RUN_DIRTY], r->first, idle_end, true);
    size_t first = round_down(idle_end, EXTENT_GRANULES);
    dirty += unmap_run(r, r->first, first);
    r->first = first;
    return dirty;
}

size_t region_check(const region *r)
{
    for (size_t word = 0; word < BITMAP_WORDS(REGION_GRANULES); word++)
        REQUIRE((r->bits[RUN_DIRTY][word] & ~r->bits[RUN_FREE][word]) == 0);
    for (run_sort sort = 0; sort < RUN_SORTS; sort++) {
        const uint64_t *bits = r->bits[sort];
        for (size_t from = 0;
             (from = bitmap_next(bits, from, REGION_GRANULES, true)) < REGION_GRANULES;) {
            size_t stop = bitmap_next(bits, from, REGION_GRANULES, false);
            REQUIRE(from >= r->first && stop <= r->end);
            for (size_t i = 0; i < ALIGNMENTS; i++)
                REQUIRE(excess(stop, round_up(from, (size_t)1 << i)) <= r->longest[sort][i]);
            from = stop;
        }
    }
    return bitmap_count(r->bits[RUN_DIRTY], 0, r->end) * GRANULE_SIZE;
}
