/* First fit over a region's bitmaps. Low addresses fill first, so that huge pages stay whole. */
#include "alloc/pages/region.h"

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

static bool is_withheld(const region *r, size_t from, size_t end)
{
    return unlikely(from < r->withheld_end) && end > r->withheld_from;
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
        if (stop == from + count && !is_withheld(r, from, stop))
            return from;
        longest = max_size(longest, stop - from);
        from = stop == from + count ? r->withheld_end : stop;
    }
    if (longest < count)
        *hint = (uint16_t)longest;
    return NO_RUN;
}

bool region_is_free(const region *r, size_t from, size_t count)
{
    size_t end = from + count;
    return end <= r->end && !is_withheld(r, from, end) &&
           bitmap_next(r->bits[RUN_FREE], from, end, false) == end;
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
    if (history.fresh > 0)
        STORE_RELAXED(r->has_grown, true);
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

/* Gives the bytes that were dirty. */
static size_t cut_off(region *r, size_t from, size_t end)
{
    size_t dirty = bitmap_count(r->bits[RUN_DIRTY], from, end);
    for (run_sort sort = 0; sort < RUN_SORTS; sort++)
        bitmap_fill(r->bits[sort], from, end, false);
    return dirty * GRANULE_SIZE;
}

size_t region_shrink(region *r, bool even_dirty)
{
    size_t idle_from = bitmap_run_start(r->bits[RUN_FREE], r->end, true);
    if (!even_dirty)
        idle_from = max_size(idle_from, bitmap_run_start(r->bits[RUN_DIRTY], r->end, false));
    size_t end = round_up(idle_from, EXTENT_GRANULES);
    size_t dirty = cut_off(r, end, r->end);
    r->end = end;

    size_t idle_end = bitmap_next(r->bits[RUN_FREE], r->first, end, false);
    if (!even_dirty)
        idle_end = bitmap_next(r->bits[RUN_DIRTY], r->first, idle_end, true);
    size_t first = round_down(idle_end, EXTENT_GRANULES);
    dirty += cut_off(r, r->first, first);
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
