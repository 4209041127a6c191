/* The paper's bounds, on the real page pools. Seeded histories run beside two models that share no
 * code with them: one pool for all (PS), and a pool for each home that never shares (AL).
 *
 * Homes report late by less than LEDGER_BATCH each, so with pages of one size and no purging
 *
 *     a < k * (PS + homes * LEDGER_BATCH) + one page        a <= AL
 *
 * and pages as long as a batch are reported at once, which leaves only the one page. */
#include "alloc/pages/page_alloc.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "alloc/pages/ledger.h"
#include "alloc/pages/region.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/check.h"
#include "alloc/thread/homes.h"
#include "alloc/thread/lifecycle.h"
#include "numa/topology.h"
#include "tests/support/child.h"
#include "tests/support/fresh.h"

enum { SEEDS = 24, MOST_HOMES = 8, PHASES = 60, MOST_PAGES = 4096, MIXED = 0 };

#define HOME_BYTES (24 * MIB) /* the most that a home aims to use */

static const double ks[] = {1, 1.5, 2, 5, INFINITY};

typedef struct {
    uint64_t seed;
    double k;
    size_t page_bytes; /* or MIXED */
    bool purging;
    bool on_nodes; /* each home has its own, so pages may be brought home */
} history;

/* In bytes. `held` is the most that the ledger has shown. */
typedef struct {
    size_t held, shared, private, homes;
    size_t taken, borrowed;
} outcome;

/* A model pool, which takes from the OS just what it lacks. */
typedef struct {
    size_t free, held;
} model_pool;

typedef struct {
    shard *shard;
    model_pool private;
    page *pages[MOST_PAGES];
    size_t count, used;
    size_t pooled; /* of the pages that it was the first to take */
} member;

/* One history's state; each runs in a process of its own, as the ledger never forgets. */
static struct {
    history plan;
    outcome result;
    member members[MOST_HOMES];
    model_pool shared;
    struct {
        char *start;
        member *first_taker;
    } known[MOST_PAGES];
    size_t known_count;
} run;

static size_t model_take(model_pool *pool, size_t bytes)
{
    size_t lacking = excess(bytes, pool->free);
    pool->free += lacking - bytes;
    pool->held += lacking;
    return lacking;
}

static member *first_taker_of(const page *p)
{
    for (size_t i = 0; i < run.known_count; i++)
        if (run.known[i].start == p->start)
            return run.known[i].first_taker;
    return NULL;
}

static double lateness(void)
{
    return run.plan.page_bytes < LEDGER_BATCH ? (double)(run.result.homes * LEDGER_BATCH) : 0;
}

/* `a` is counted here too, as the distinct pages seen. */
static void check_uniform_take(member *taker, const page *p)
{
    member *origin = first_taker_of(p);
    assert_true(taker->pooled == 0 || origin == taker);
    if (origin) {
        assert_ptr_equal(p->region->shard, origin->shard);
        origin->pooled -= p->bytes;
    } else {
        assert_ptr_equal(p->region->shard, taker->shard);
        assert_in_range(run.known_count, 0, MOST_PAGES - 1);
        run.known[run.known_count].start = p->start;
        run.known[run.known_count++].first_taker = taker;
    }
    size_t a = run.known_count * p->bytes;
    double ps = (double)run.result.shared;
    assert_int_equal(LOAD_RELAXED(ledger.held), a);
    assert_true((double)a < run.plan.k * (ps + lateness()) + (double)p->bytes);
    assert_in_range(a, run.result.shared, run.result.private);

    /* Locality is given up only at one of the bounds. */
    if (origin && origin != taker)
        assert_true((double)a >= run.plan.k * (ps - lateness()) ||
                    (double)a >= (double)run.result.private - lateness());
}

/* What is purged is forgotten, so only the upper bounds are left. */
static void check_take_with_purging(void)
{
    double a = (double)LOAD_RELAXED(ledger.held);
    assert_true(a < run.plan.k * ((double)run.result.shared + lateness()) +
                        (double)run.plan.page_bytes);
    assert_true(a <= (double)run.result.private);
}

static void take(member *taker, size_t bytes)
{
    for (size_t i = 0; i < run.result.homes; i++) /* as if every page had had a long stay */
        run.members[i].shard->home->gaining_since_ns = 0;
    page *p = page_alloc(&(page_request){taker->shard, bytes, .outlook = FILL_UNLIKELY});
    assert_non_null(p);
    page_format(p, CLASS_LARGE);
    page_publish(p);
    taker->pages[taker->count++] = p;
    taker->used += bytes;
    run.result.shared += model_take(&run.shared, bytes);
    run.result.private += model_take(&taker->private, bytes);
    run.result.held = max_size(run.result.held, LOAD_RELAXED(ledger.held));
    run.result.taken += bytes;
    run.result.borrowed += p->region->shard == taker->shard ? 0 : bytes;
    if (run.plan.page_bytes != MIXED && run.plan.purging)
        check_take_with_purging();
    else if (run.plan.page_bytes != MIXED)
        check_uniform_take(taker, p);
}

static void give_back(member *user, size_t index)
{
    page *p = user->pages[index];
    user->pages[index] = user->pages[--user->count];
    user->used -= p->bytes;
    user->private.free += p->bytes;
    run.shared.free += p->bytes;
    member *origin = first_taker_of(p);
    if (origin)
        origin->pooled += p->bytes;
    page_release(p);
    if (origin)
        assert_int_equal(origin->shard->usage.pooled, origin->pooled);
}

/* Mixed pages run from a granule to 2 MiB, and each call has its own longest. */
static void move_towards(member *m, size_t goal, uint64_t *seed)
{
    size_t most_granules = (size_t)1 << random_below(seed, 8);
    while (m->used > goal)
        give_back(m, random_below(seed, m->count));
    while (m->used < goal)
        take(m, run.plan.page_bytes == MIXED
                    ? (1 + random_below(seed, most_granules)) * GRANULE_SIZE
                    : run.plan.page_bytes);
}

/* The seed also decides how much homes overlap: from taking turns to all being busy at once. */
static void play(uint64_t seed)
{
    size_t homes = run.result.homes = 2 + seed % (MOST_HOMES - 1);
    size_t lingering = seed % 4;
    for (size_t i = 0; i < homes; i++)
        run.members[i].shard = home_create(run.plan.on_nodes ? (int)i : ANY_NODE);
    for (int phase = 0; phase < PHASES; phase++) {
        member *m = &run.members[random_below(&seed, homes)];
        move_towards(m, random_below(&seed, HOME_BYTES), &seed);
        if (random_below(&seed, 4) >= lingering)
            move_towards(m, random_below(&seed, HOME_BYTES / 16), &seed);
    }
    alloc_check();
}

static outcome *report; /* shared with the child */

static void play_and_report(void)
{
    heap_start();
    settings.purge_ms = run.plan.purging ? settings.purge_ms : PURGE_NEVER;
    STORE_RELAXED(ledger.k, run.plan.k);
    play(run.plan.seed);
    *report = run.result;
}

static outcome outcome_of(history plan)
{
    report = mmap(NULL, sizeof *report, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(report, MAP_FAILED);
    run.plan = plan;
    if (!child_completes(play_and_report))
        fail_msg("seed %d, k = %g, pages of %zu", (int)plan.seed, plan.k, plan.page_bytes);
    outcome result = *report;
    munmap(report, sizeof *report);
    return result;
}

/* The bounds are asserted at every step of each history. */
static void check_uniform_histories(size_t page_bytes)
{
    size_t borrowed[COUNT_OF(ks)] = {0};
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        outcome last = {.borrowed = SIZE_MAX};
        for (size_t i = 0; i < COUNT_OF(ks); i++) {
            outcome now = outcome_of((history){seed, ks[i], page_bytes, .on_nodes = seed % 2});
            assert_in_range(now.borrowed, 0, last.borrowed);
            borrowed[i] += now.borrowed;
            last = now;
        }
        assert_int_equal(last.held, last.private);
        assert_int_equal(last.borrowed, 0);
    }
    for (size_t i = 1; i < COUNT_OF(ks); i++)
        assert_true(borrowed[i] < borrowed[i - 1]);
}

FRESH_TEST(both_bounds_hold_to_a_page_and_a_larger_k_never_borrows_more)
{
    check_uniform_histories(LEDGER_BATCH);
}

FRESH_TEST(pages_shorter_than_a_batch_add_at_most_a_batch_for_each_home)
{
    check_uniform_histories(LEDGER_BATCH / 4);
}

FRESH_TEST(both_bounds_hold_while_pages_are_brought_home_and_none_is_borrowed, .each = "64K 256K")
{
    for (uint64_t seed = 0; seed < SEEDS; seed++)
        for (size_t i = 0; i < COUNT_OF(ks); i++)
            assert_int_equal(
                outcome_of((history){seed, ks[i], variant_size(variant), true, true}).borrowed, 0);
}

/* The paper has one page size. With several, a pool may hold only runs that are too short. */
static void check_mixed_histories(bool purging, double most_excess)
{
    for (size_t i = 0; i < COUNT_OF(ks); i++) {
        double worst = 0;
        double mean = 0;
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            outcome got = outcome_of((history){seed, ks[i], MIXED, purging, .on_nodes = seed % 2});
            double ratio = (double)got.held / fmin(ks[i] * (double)got.shared, (double)got.private);
            worst = fmax(worst, ratio);
            mean += ratio / SEEDS;
        }
        printf("k = %g: peak / min(k PS, AL) is %.2f on average, %.2f at worst\n", ks[i], mean,
               worst);
        assert_true(worst <= most_excess);
    }
}

FRESH_TEST(mixed_page_sizes_stay_near_the_bounds_with_purging, .may_print = true)
{
    check_mixed_histories(true, 1.5);
}

FRESH_TEST(mixed_page_sizes_stay_near_the_bounds_without_purging, .may_print = true)
{
    check_mixed_histories(false, 2);
}
