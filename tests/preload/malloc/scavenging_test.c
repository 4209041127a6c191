/* Memory follows use: the free parts of pages, and what idle threads hold, go back or go to others.
 * Most cases run with untraced blocks and with traced ones. */
#include <errno.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/preload/sandbox/filters.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/child.h"
#include "tests/support/process.h"
#include "tests/support/survivors.h"
#include "tests/support/worker.h"

#define IN_BOTH_MODES .each = "off collect", .before_exec = choose_mode
#define SPIKE         (64 * MIB)

enum { PATIENCE_MS = 20000 };

static void choose_mode(const char *variant)
{
    setenv("ROOST_GC", variant, true);
}

/* Each lies in an OS page or two. */
static size_t room_for(const block *survivors)
{
    size_t bytes = 0;
    for (const block *b = survivors; b; b = b->next)
        bytes += b->size + 5 * (size_t)getpagesize() / 4;
    return bytes;
}

/* ---- Parts of pages */

static void assert_trim_leaves_survivors(size_t size, size_t one_in)
{
    size_t before = process_resident_bytes();
    block *kept = survivors_of(SPIKE, size, one_in);
    malloc_trim(0);
    assert_at_most(process_resident_bytes(), before + room_for(kept) + 5 * MIB);
    blocks_drop(kept);
    malloc_trim(0);
    assert_at_most(process_resident_bytes(), before + 5 * MIB);
}

FRESH_TEST(a_trim_gives_back_the_parts_of_pages_without_survivors, IN_BOTH_MODES)
{
    assert_trim_leaves_survivors(48, 2000);
    assert_trim_leaves_survivors(1000, 50);
    assert_trim_leaves_survivors(9000, 8);
    assert_trim_leaves_survivors(40000, 3);
}

static bool shares_a_page(const block *b, const block *others)
{
    while (others && (size_t)labs((const char *)others - (const char *)b) >= 64 * KIB)
        others = others->next;
    return others;
}

FRESH_TEST(holes_are_filled_before_new_pages_are_taken, IN_BOTH_MODES)
{
    block *kept = survivors_of(SPIKE / 4, 1000, 100);
    malloc_trim(0);
    block *later = blocks_take(SPIKE / 16, 1000);
    size_t elsewhere = 0;
    for (const block *b = later; b; b = b->next)
        elsewhere += !shares_a_page(b, kept);
    assert_at_most(elsewhere, 64); /* a cursor keeps its page */
    blocks_drop(blocks_join(kept, later));
}

FRESH_TEST(cold_pages_give_back_their_parts_under_light_traffic, IN_BOTH_MODES,
           .under = "ROOST_PURGE_MS=100")
{
    size_t before = process_resident_bytes();
    block *kept = survivors_of(SPIKE, 1000, 50);
    size_t goal = before + room_for(kept) + 5 * MIB;
    assert_at_most(trickle_to_shrink(goal, PATIENCE_MS), goal);
    blocks_drop(kept);
}

FRESH_TEST(so_they_do_while_the_program_is_busy_elsewhere, .under = "ROOST_PURGE_MS=100")
{
    size_t before = process_resident_bytes();
    block *kept = survivors_of(SPIKE, 1000, 50);
    size_t goal = before + room_for(kept) + 5 * MIB;
    for (int i = 0; i < PATIENCE_MS && process_resident_bytes() > goal; i++)
        blocks_drop(blocks_take(MIB, 16));
    assert_at_most(process_resident_bytes(), goal);
    blocks_drop(kept);
}

FRESH_TEST(with_no_purge_period_they_keep_them, .under = "ROOST_PURGE_MS=never")
{
    survivors_of(SPIKE, 1000, 50);
    survivors_of(SPIKE, 2000, 50);
    assert_at_least(trickle_to_shrink(0, 200), 3 * SPIKE / 2);
}

FRESH_TEST(the_heap_pays_for_growth_with_the_parts_of_old_pages, IN_BOTH_MODES)
{
    block *kept = NULL;
    for (size_t size = 600; size < 2000; size += size / 3)
        kept = blocks_join(survivors_of(SPIKE, size, 60), kept);
    assert_at_most(process_peak_bytes(), 2 * SPIKE + room_for(kept));
    blocks_drop(kept);
}

FRESH_TEST(a_tall_spike_goes_back_at_once_though_it_leaves_survivors, .each = "1000 30000")
{
    block *kept = survivors_of(4 * SPIKE, 1000, variant_size(variant));
    assert_at_most(process_resident_bytes(), SPIKE + 64 * blocks_bytes(kept));
    blocks_drop(kept);
}

FRESH_TEST(a_low_one_is_left_to_age, .under = "ROOST_PURGE_MS=1000")
{
    size_t goal = process_resident_bytes() + 8 * MIB;
    block *kept = survivors_of(SPIKE, 1000, 300);
    assert_at_least(process_resident_bytes(), SPIKE - SPIKE / 8);
    assert_at_most(trickle_to_shrink(goal, PATIENCE_MS), goal);
    blocks_drop(kept);
}

FRESH_TEST(new_blocks_come_from_the_fullest_pages)
{
    block *few = blocks_take(SPIKE / 4, 1000);
    block *half = blocks_take(SPIKE / 4, 1000);
    few = survivors_among(few, 20);
    half = survivors_among(half, 2);
    block *more = blocks_take(SPIKE / 10, 1000);
    blocks_drop(few);
    struct mallinfo2 now = mallinfo2();
    assert_at_most(now.arena - now.keepcost, SPIKE / 4 + 2 * MIB);
    blocks_drop(blocks_join(more, half));
}

/* ---- The clock */

FRESH_TEST(what_bursts_have_left_goes_under_light_traffic, IN_BOTH_MODES,
           .under = "ROOST_PURGE_MS=200")
{
    size_t goal = process_resident_bytes() + 16 * MIB;
    for (int burst = 0; burst < 4; burst++)
        blocks_drop(blocks_take(2 * SPIKE, 8 * MIB));
    assert_at_most(trickle_to_shrink(goal, PATIENCE_MS), goal);
    if (variant_is(variant, "off"))
        assert_int_equal(process_threads(), 1);
}

FRESH_TEST(a_few_calls_now_and_then_are_enough, .under = "ROOST_PURGE_MS=50")
{
    size_t goal = process_resident_bytes() + 8 * MIB;
    block *kept = survivors_of(SPIKE / 4, 100, 5000);
    for (int call = 0; call < 30 && process_resident_bytes() > goal; call++) {
        usleep(60000);
        blocks_drop(blocks_take(1, 100));
    }
    assert_at_most(process_resident_bytes(), goal);
    blocks_drop(kept);
}

/* The pauses are shorter than the purge period, unless the machine stalls for most of a second. */
FRESH_TEST(memory_that_the_program_comes_back_for_is_not_purged_in_a_cycle, .each = "1000 1M",
           .under = "ROOST_PURGE_MS=1000 ROOST_HUGE_PAGES=off")
{
    block *kept = survivors_of(SPIKE / 4, 1000, 50);
    size_t faults = 0;
    for (int round = 0; round < 12; round++) {
        faults = round == 2 ? process_page_faults() : faults;
        blocks_drop(blocks_take(SPIKE / 4, variant_size(variant)));
        trickle_to_shrink(0, 100);
    }
    assert_at_most((process_page_faults() - faults) * (size_t)getpagesize(), SPIKE / 4);
    blocks_drop(kept);
}

/* ---- Idle threads */

static void *leave_survivors(void *unused)
{
    (void)unused;
    return survivors_of(8 * MIB, 200, 100);
}

static void assert_workers_share_their_pages(void)
{
    block *kept = NULL;
    for (int i = 0; i < 32; i++)
        kept = blocks_join(worker_call(worker_start(ANY_CPU), leave_survivors, NULL), kept);
    assert_at_most(process_peak_bytes(), 48 * MIB);
    blocks_drop(kept);
}

FRESH_TEST(what_an_idle_thread_has_partly_used_serves_others, IN_BOTH_MODES)
{
    assert_workers_share_their_pages();
}

FRESH_TEST(so_it_does_under_an_inherited_filter, .before_exec = filter_as_a_service)
{
    assert_workers_share_their_pages();
}

FRESH_TEST(so_it_does_where_membarrier_would_kill)
{
    kill_for("prctl", CALLS(SYS_membarrier));
    assert_workers_share_their_pages();
}

static void *use_every_class(void *unused)
{
    for (int round = 0; round < 4; round++)
        for (size_t size = 16; size <= 64 * KIB; size += size / 8)
            blocks_drop(blocks_take(4 * size, size));
    return unused;
}

static size_t start_idle_threads(void)
{
    size_t before = process_resident_bytes();
    for (int i = 0; i < 32; i++)
        worker_call(worker_start(ANY_CPU), use_every_class, NULL);
    return before;
}

FRESH_TEST(a_trim_empties_the_caches_of_idle_threads)
{
    size_t before = start_idle_threads();
    malloc_trim(0);
    assert_at_most(process_resident_bytes(), before + 2 * MIB);
}

FRESH_TEST(so_does_the_clock, .under = "ROOST_PURGE_MS=100")
{
    size_t goal = start_idle_threads() + 2 * MIB;
    assert_at_most(trickle_to_shrink(goal, PATIENCE_MS), goal);
}

/* ---- Limits */

static pthread_barrier_t all_have_finished;

static void *replace_blocks(void *number)
{
    uint64_t seed = (uintptr_t)number;
    enum { SLOTS = 4 };
    block *held[SLOTS] = {0};
    for (int step = 0; step < 1000; step++) {
        block **slot = &held[random_below(&seed, SLOTS)];
        blocks_drop(*slot);
        *slot = blocks_take(1, 16 + random_below(&seed, 65000 >> random_below(&seed, 8)));
    }
    pthread_barrier_wait(&all_have_finished);
    for (size_t i = 0; i < SLOTS; i++)
        blocks_drop(held[i]);
    return NULL;
}

FRESH_TEST(many_threads_with_little_live_fit_a_cap, IN_BOTH_MODES, .under = "ROOST_MAX_HEAP=32M")
{
    pthread_t threads[64];
    pthread_barrier_init(&all_have_finished, NULL, LENGTH(threads));
    for (size_t i = 0; i < LENGTH(threads); i++)
        threads[i] = thread_start(replace_blocks, (void *)(i + 1));
    for (size_t i = 0; i < LENGTH(threads); i++)
        thread_join(threads[i]);
}

FRESH_TEST(survivors_do_not_keep_a_capped_heap_from_another_size, IN_BOTH_MODES,
           .under = "ROOST_MAX_HEAP=80M ROOST_PURGE_MS=never")
{
    block *kept = survivors_of(SPIKE, 31, 2000);
    block *other = blocks_try_take(2 * SPIKE, 3000);
    assert_int_equal(errno, ENOMEM);
    assert_in_range(blocks_bytes(other), SPIKE, 80 * MIB);

    /* Nor may holes be filled beyond the cap. */
    assert_at_most(blocks_bytes(blocks_try_take(SPIKE, 31)), 12 * MIB);
    assert_at_most(process_peak_bytes(), 96 * MIB);
    blocks_drop(blocks_join(kept, other));
}

/* As a cache does that evicts when malloc fails. */
FRESH_TEST(at_the_cap_freed_blocks_are_found_behind_pages_with_holes, IN_BOTH_MODES,
           .under = "ROOST_MAX_HEAP=32M")
{
    block *thinned = blocks_take(8 * MIB, 250);
    block *entries = blocks_take(2 * MIB, 250);
    thinned = survivors_among(thinned, 100);
    block *rest = blocks_try_take(SPIKE, 100000);
    for (int i = 0; i < 3; i++)
        rest = blocks_join(blocks_try_take(SPIKE, 250), rest);
    entries = survivors_among(entries, 2);
    size_t evicted = 2 * MIB - blocks_bytes(entries);
    assert_at_least(blocks_bytes(blocks_try_take(SPIKE, 250)), evicted - evicted / 8);
    blocks_drop(blocks_join(thinned, blocks_join(entries, rest)));
}

static void lock_all_or_skip(void)
{
    if (!process_lock_all())
        fresh_skip("mlockall is not permitted");
}

FRESH_TEST(a_locked_heap_maps_little_more_than_it_uses, .each = "first later")
{
    block *early = blocks_take(variant_is(variant, "later") ? 24 * MIB : 1, 200);
    lock_all_or_skip();
    block *chain = NULL;
    for (int i = 0; i < 8; i++)
        chain = blocks_join(worker_take(worker_start(ANY_CPU), 4 * MIB, 200), chain);
    size_t live = blocks_bytes(early) + blocks_bytes(chain);
    assert_at_most(process_resident_bytes(), live + live / 4 + 16 * MIB);
}

FRESH_TEST(locked_pages_that_cannot_be_punched_stay_whole)
{
    lock_all_or_skip();
    block *kept = survivors_of(SPIKE / 4, 1000, 50);
    malloc_trim(0);
    size_t before = process_resident_bytes();
    blocks_drop(blocks_take(SPIKE / 5, 1000));
    assert_at_most(process_resident_bytes(), before + 4 * MIB);
    blocks_drop(kept);
}

/* ---- Races */

static atomic_bool should_stop;

static void *churn_with_pauses(void *number)
{
    uint64_t seed = (uintptr_t)number;
    enum { SLOTS = 64 };
    block *held[SLOTS] = {0};
    for (int step = 0; !should_stop; step++) {
        block **slot = &held[random_below(&seed, SLOTS)];
        size_t size = (size_t)24 << random_below(&seed, 10);
        blocks_drop(*slot);
        *slot = survivors_of(size * (1 + random_below(&seed, 40)), size, 8);
        if (step % 64 == 0)
            usleep(random_below(&seed, 200));
    }
    for (size_t i = 0; i < SLOTS; i++)
        blocks_drop(held[i]);
    return NULL;
}

static void trim_and_allocate(void)
{
    malloc_trim(0);
    use_every_class(NULL);
}

FRESH_TEST(contents_survive_trims_and_forks_beside_busy_threads, IN_BOTH_MODES,
           .under = "ROOST_PURGE_MS=0")
{
    pthread_t threads[3];
    for (size_t i = 0; i < LENGTH(threads); i++)
        threads[i] = thread_start(churn_with_pauses, (void *)(i + 1));
    for (int round = 0; round < 400; round++) {
        malloc_trim(0);
        usleep(300);
        if (round % 50 == 0)
            assert_child_completes(trim_and_allocate);
    }
    should_stop = true;
    for (size_t i = 0; i < LENGTH(threads); i++)
        thread_join(threads[i]);
}

static void *free_a_block_that_a_child_finds_wiped(void *unused)
{
    size_t size = (size_t)getpagesize();
    for (int i = 0; i < 8; i++) {
        void *wiped = aligned_alloc(size, size);
        void *other = aligned_alloc(size, size);
        if (madvise(wiped, size, MADV_WIPEONFORK) != 0)
            fresh_skip("MADV_WIPEONFORK");
        free(other);
        free(wiped);
    }
    return unused;
}

static void trim_and_trickle(void)
{
    malloc_trim(0);
    trickle_to_shrink(0, 100);
}

static void trim_and_use_that_size(void)
{
    trim_and_trickle();
    blocks_drop(blocks_take(MIB, (size_t)getpagesize()));
}

FRESH_TEST(a_child_is_not_stopped_by_free_blocks_that_fork_has_wiped)
{
    worker_call(worker_start(ANY_CPU), free_a_block_that_a_child_finds_wiped, NULL);
    assert_child_completes(trim_and_use_that_size);
    free_a_block_that_a_child_finds_wiped(NULL);
    assert_child_completes(trim_and_trickle);
}
