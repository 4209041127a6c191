/* A region on real memory, against an array with a state for each granule. */
#include "alloc/pages/region.h"

#include "alloc/pages/region_purge.h"
#include "alloc/pages/shard.h"
#include "alloc/sys/vm.h"
#include "tests/support/variant.h"

enum { PER_EXTENT = EXTENT_SIZE / GRANULE_SIZE, GRANULES = 4 * PER_EXTENT, RUNS = 24 };

typedef enum { UNTOUCHED, PURGED, DIRTY, TAKEN } granule_state;
typedef struct {
    size_t from, count;
} run;

static shard owner;
static region subject;
static granule_state model[GRANULES];

/* Nonzero in just the granules that are taken or dirty. */
static char *mark_of(size_t granule)
{
    return subject.base + granule * GRANULE_SIZE;
}

static void open_subject(void)
{
    subject = (region){
        .shard = &owner, .base = vm_map(GRANULES * GRANULE_SIZE, EXTENT_SIZE), .end = GRANULES};
    assert_non_null(subject.base);
    region_open(&subject);
}

static size_t count_of(granule_state state, run range)
{
    size_t count = 0;
    for (size_t i = range.from; i < range.from + range.count; i++)
        count += model[i] == state;
    return count;
}

static size_t first_fit(run_sort sort, size_t count, size_t alignment)
{
    for (run r = {0, count}; r.from + count <= GRANULES; r.from += alignment)
        if (sort == RUN_DIRTY ? count_of(DIRTY, r) == count : count_of(TAKEN, r) == 0)
            return r.from;
    return NO_RUN;
}

static run take(run r)
{
    run_history history = region_take(&subject, r.from, r.count);
    assert_int_equal(history.fresh, (r.count - count_of(DIRTY, r)) * GRANULE_SIZE);
    assert_in_range(history.refaults, count_of(PURGED, r) * GRANULE_SIZE, history.fresh);
    for (size_t i = r.from; i < r.from + r.count; i++) {
        assert_int_equal(*mark_of(i), model[i] == DIRTY);
        assert_true(model[i] != DIRTY || span_holds(history.stale, mark_of(i)));
        *mark_of(i) = 1;
        model[i] = TAKEN;
    }
    assert_false(span_holds(history.stale, mark_of(r.from) - 1));
    assert_false(span_holds(history.stale, mark_of(r.from + r.count)));
    return r;
}

static run take_at_random(uint64_t *seed)
{
    run_sort sort = random_below(seed, 2) ? RUN_DIRTY : RUN_FREE;
    size_t count = 1 + random_below(seed, (size_t)1 << random_below(seed, 8));
    size_t alignment = random_below(seed, 4) ? 1 : (size_t)1 << random_below(seed, 8);
    size_t from = region_find(&subject, sort, count, alignment);
    assert_int_equal(from, first_fit(sort, count, alignment));
    return from == NO_RUN ? (run){0} : take((run){from, count});
}

static run give(run r)
{
    region_give(&subject, r.from, r.count);
    for (size_t i = r.from; i < r.from + r.count; i++)
        model[i] = DIRTY;
    return (run){0};
}

/* The memory itself says what was purged. Short of the goal, no whole free unit may stay dirty. */
static void purge(size_t bytes, size_t unit)
{
    size_t purged = region_purge(&subject, bytes, unit);
    size_t emptied = 0;
    for (size_t i = 0; i < GRANULES; i++) {
        assert_true(model[i] != TAKEN || *mark_of(i));
        if (model[i] == DIRTY && !*mark_of(i)) {
            model[i] = PURGED;
            emptied += GRANULE_SIZE;
        }
    }
    assert_int_equal(purged, emptied);
    for (run r = {0, max_size(unit / GRANULE_SIZE, 1)}; r.from < GRANULES; r.from += r.count)
        assert_true(purged >= bytes || count_of(TAKEN, r) > 0 || count_of(DIRTY, r) == 0);
}

FRESH_TEST(finding_taking_giving_and_purging_follow_the_model, .each = "1 2 3")
{
    uint64_t seed = variant_seed(variant);
    run runs[RUNS] = {0};
    open_subject();
    for (int step = 0; step < 3000; step++) {
        run *r = &runs[random_below(&seed, RUNS)];
        *r = r->count ? give(*r) : take_at_random(&seed);
        if (step % 40 == 0)
            purge(random_below(&seed, 4 * MIB), step % 80 ? EXTENT_SIZE : vm_page_size());
        assert_int_equal(region_check(&subject),
                         count_of(DIRTY, (run){0, GRANULES}) * GRANULE_SIZE);
    }
}

static size_t cut_by_shrinking(void)
{
    size_t before = region_bytes(&subject);
    assert_int_equal(region_shrink(&subject, false), 0);
    return before - region_bytes(&subject);
}

FRESH_TEST(shrinking_can_cut_off_dirty_extents_too)
{
    open_subject();
    take((run){PER_EXTENT + 5, 2});
    give(take((run){3 * PER_EXTENT - 1, 1}));
    assert_int_equal(region_shrink(&subject, true), GRANULE_SIZE);
    assert_int_equal(region_bytes(&subject), EXTENT_SIZE);
    assert_int_equal(region_check(&subject), 0);
}

FRESH_TEST(shrinking_cuts_off_only_clean_free_extents_at_the_ends)
{
    open_subject();
    run kept = take((run){PER_EXTENT + 5, 2});
    give(take((run){3 * PER_EXTENT - 1, 1}));
    assert_int_equal(cut_by_shrinking(), 2 * EXTENT_SIZE);
    assert_ptr_equal(region_span(&subject).start, mark_of(PER_EXTENT));
    assert_ptr_equal(region_span(&subject).end, mark_of(3 * PER_EXTENT));
    assert_int_equal(region_find(&subject, RUN_FREE, 1, 1), PER_EXTENT);

    give(kept);
    assert_int_equal(cut_by_shrinking(), 0);
    assert_int_equal(region_purge(&subject, REGION_MAX, EXTENT_SIZE), 3 * GRANULE_SIZE);
    assert_int_equal(cut_by_shrinking(), 2 * EXTENT_SIZE);
    assert_int_equal(region_bytes(&subject), 0);
}

FRESH_TEST(a_run_that_is_being_purged_is_not_offered)
{
    open_subject();
    give(take((run){0, 8}));
    subject.withheld_from = 2;
    subject.withheld_end = 6;
    assert_int_equal(region_find(&subject, RUN_DIRTY, 2, 1), 0);
    assert_int_equal(region_find(&subject, RUN_DIRTY, 3, 1), NO_RUN);
    assert_int_equal(region_find(&subject, RUN_FREE, 3, 1), 6);
    assert_false(region_is_free(&subject, 5, 2));
    subject.withheld_from = subject.withheld_end = 0;
    assert_int_equal(region_find(&subject, RUN_DIRTY, 8, 1), 0);
}
