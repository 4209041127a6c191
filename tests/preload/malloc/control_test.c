/* The settings and calls that steer the heap: its cap, purging, huge pages, k and placement. */
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "roost.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

#define SIZES            "64 20K 4M"
#define CAP              (64 * MIB)
#define CAPPED           "ROOST_MAX_HEAP=64M"
#define THREADS_AS_HOMES "ROOST_PAGE_HOME=thread ROOST_PURGE_MS=never"

static roost_stats stats_now(void)
{
    roost_stats stats;
    memset(&stats, 0xff, sizeof stats);
    PRELOADED(roost_get_stats)(&stats);
    return stats;
}

FRESH_TEST(cap_gives_enomem_and_serves_any_size_once_freed, .under = CAPPED)
{
    block *kept = blocks_take(MIB, 100);
    assert_in_range(blocks_exhaust_in_every_size(), CAP * 3 / 4, CAP);
    blocks_drop(kept);
    assert_at_most(stats_now().peak_bytes, CAP);
    assert_at_most(process_peak_bytes(), CAP + 8 * MIB);
}

FRESH_TEST(cap_holds_for_every_entry_point, .each = ALLOCATORS, .under = CAPPED)
{
    block *kept = blocks_take(40 * MIB, MIB);
    assert_fails(allocate_with(variant, 4096, 40 * MIB), NULL, ENOMEM);
    blocks_drop(kept);
    assert_non_null(allocate_with(variant, 4096, 40 * MIB));
}

FRESH_TEST(cap_stops_realloc_and_leaves_the_block_intact, .under = CAPPED)
{
    block *kept = blocks_take(1, 40 * MIB);
    assert_fails(realloc(kept, CAP + 1), NULL, ENOMEM);
    blocks_drop(kept); /* NOLINT(clang-analyzer-unix.Malloc): a failed realloc frees nothing */
}

static void take_turns(size_t total)
{
    for (int i = 0; i < 4; i++) {
        worker *next = worker_start(ANY_CPU);
        worker_drop(next, worker_take(next, total, 256));
    }
}

FRESH_TEST(cap_overrides_k, .under = CAPPED " ROOST_K=inf " THREADS_AS_HOMES)
{
    take_turns(48 * MIB);
    assert_at_most(process_peak_bytes(), CAP + 8 * MIB);
}

static void assert_trim_gives_all_back(void)
{
    assert_at_least(process_resident_bytes(), 48 * MIB);
    assert_int_equal(malloc_trim(0), 1);
    assert_at_most(process_resident_bytes(), 8 * MIB);
    assert_int_equal(malloc_trim(0), 0);
}

FRESH_TEST(trim_reaches_what_sleeping_threads_freed, .each = SIZES,
           .under = THREADS_AS_HOMES " ROOST_K=inf")
{
    for (int i = 0; i < 16; i++) {
        worker *sleeper = worker_start(ANY_CPU);
        worker_drop(sleeper, worker_take(sleeper, 4 * MIB, variant_size(variant)));
    }
    assert_trim_gives_all_back();
}

FRESH_TEST(trim_reaches_what_was_freed_to_sleeping_threads, .each = SIZES,
           .under = "ROOST_PURGE_MS=never")
{
    block *chain = NULL;
    for (int i = 0; i < 16; i++)
        chain =
            blocks_join(worker_take(worker_start(ANY_CPU), 4 * MIB, variant_size(variant)), chain);
    worker_drop(worker_start(ANY_CPU), chain);
    assert_trim_gives_all_back();
}

/* Here all of the memory is in the pages that the threads were last allocating from. */
FRESH_TEST(trim_reaches_the_caches_of_sleeping_threads, .under = "ROOST_PURGE_MS=never")
{
    for (int i = 0; i < 64; i++) {
        worker *sleeper = worker_start(ANY_CPU);
        block *chain = NULL;
        for (size_t size = 64; size <= 8 * KIB; size += size / 4)
            chain = blocks_join(worker_take(sleeper, 48 * KIB, size), chain);
        worker_drop(sleeper, chain);
    }
    malloc_trim(0);
    size_t for_large_os_pages = 64 * ((size_t)getpagesize() - 4 * KIB); /* one for each thread */
    assert_at_most(process_resident_bytes(), 12 * MIB + for_large_os_pages);
}

FRESH_TEST(purge_at_zero_keeps_nothing, .each = SIZES, .under = "ROOST_PURGE_MS=0")
{
    for (int round = 0; round < 4; round++) {
        blocks_drop(blocks_take(32 * MIB, variant_size(variant)));
        assert_at_most(process_resident_bytes(), 8 * MIB);
    }
    assert_at_least(stats_now().purged_bytes, 100 * MIB);
}

FRESH_TEST(purge_never_keeps_everything, .each = "1K 160M", .under = "ROOST_PURGE_MS=never")
{
    blocks_drop(blocks_take(160 * MIB, variant_size(variant)));
    assert_at_least(process_wait_to_shrink(0, 300), 160 * MIB);
    assert_int_equal(stats_now().purged_bytes, 0);
}

FRESH_TEST(purge_delay_ends_while_the_program_does_small_things, .under = "ROOST_PURGE_MS=100")
{
    for (int round = 0; round < 6; round++)
        blocks_drop(blocks_take(48 * MIB, MIB));
    for (int round = 0; round < 100 && process_resident_bytes() > 12 * MIB; round++) {
        usleep(10000);
        blocks_drop(blocks_take(256 * KIB, 100));
    }
    assert_at_most(process_resident_bytes(), 12 * MIB);
}

static size_t huge_page_bytes_for(size_t total, const char *size)
{
    if (!process_may_have_huge_pages())
        fresh_skip("transparent huge pages are off");
    blocks_take(total, variant_size(size));
    return process_huge_page_bytes();
}

FRESH_TEST(huge_pages_on_serves_a_small_heap, .each = SIZES, .under = "ROOST_HUGE_PAGES=on")
{
    assert_at_least(huge_page_bytes_for(4 * MIB, variant), 2 * MIB);
}

FRESH_TEST(huge_pages_off_serves_no_heap, .each = "256 128M", .under = "ROOST_HUGE_PAGES=off")
{
    assert_int_equal(huge_page_bytes_for(128 * MIB, variant), 0);
}

FRESH_TEST(huge_pages_serve_a_big_heap_by_default, .each = "256 20K")
{
    assert_at_least(huge_page_bytes_for(192 * MIB, variant), 96 * MIB);
}

/* Stacks for coroutines and buffers sized for the worst case are used like this. */
FRESH_TEST(huge_pages_do_not_inflate_sparsely_used_blocks, .each = "256K 1M 8M")
{
    blocks_take(64 * MIB, 256);
    size_t before = process_resident_bytes();
    for (int i = 0; i < 1000; i++)
        touch_pages(malloc(variant_size(variant)), 100);
    assert_at_most(process_resident_bytes() - before, 48 * MIB);
}

FRESH_TEST(k_is_read_set_and_checked, .under = "ROOST_K=1.5")
{
    static const double bad[] = {0.999, 0, -2, -INFINITY, NAN};
    for (size_t i = 0; i < LENGTH(bad); i++)
        assert_fails(PRELOADED(roost_set_k)(bad[i]), -1, EINVAL);
    assert_true(stats_now().k == 1.5);
    assert_int_equal(PRELOADED(roost_set_k)(INFINITY), 0);
    assert_true(stats_now().k == INFINITY);
}

FRESH_TEST(k_set_at_run_time_bounds_memory, .each = "1 2 3 9", .under = THREADS_AS_HOMES)
{
    size_t k = variant_size(variant);
    assert_int_equal(PRELOADED(roost_set_k)((double)k), 0);
    take_turns(16 * MIB);
    size_t expected = 16 * MIB * (k < 4 ? k : 4);
    assert_in_range(stats_now().peak_bytes, expected - 4 * MIB, expected + 8 * MIB);
}

FRESH_TEST(stats_follow_blocks_from_birth_to_purge, .each = SIZES, .under = "ROOST_PURGE_MS=never")
{
    roost_stats before = stats_now();
    block *chain = worker_take(worker_start(ANY_CPU), 32 * MIB, variant_size(variant));
    size_t rounded = blocks_bytes(chain) / chain->size * malloc_usable_size(chain);
    roost_stats full = stats_now();
    assert_in_range(full.live_bytes - before.live_bytes, rounded, rounded + 64 * KIB);
    assert_in_range(full.page_bytes, full.live_bytes, full.resident_bytes);
    assert_in_range(full.resident_bytes, full.page_bytes, full.mapped_bytes);
    assert_in_range(process_resident_bytes(), full.resident_bytes - 4 * MIB,
                    full.resident_bytes + 8 * MIB);
    assert_int_equal(full.collections, 0);
    assert_filled(full.reserved, 0, sizeof full.reserved);

    blocks_drop(chain);
    assert_at_most(stats_now().live_bytes, before.live_bytes + 256 * KIB);
    malloc_trim(0);
    roost_stats trimmed = stats_now();
    assert_at_most(trimmed.resident_bytes, 4 * MIB);
    assert_at_least(trimmed.purged_bytes, 30 * MIB);
    assert_at_least(trimmed.peak_bytes, full.resident_bytes);
}

FRESH_TEST(stats_count_pages_of_another_home_as_remote, .each = SIZES,
           .under = THREADS_AS_HOMES " ROOST_K=1")
{
    worker *first = worker_start(ANY_CPU);
    block *chain = worker_take(first, 32 * MIB, variant_size(variant));
    assert_at_most(stats_now().remote_bytes, MIB);
    worker_drop(first, chain);
    chain = blocks_take(32 * MIB, variant_size(variant));
    assert_in_range(stats_now().remote_bytes, 28 * MIB, stats_now().page_bytes);
    blocks_drop(chain);
    assert_at_most(stats_now().remote_bytes, 2 * MIB);
}

FRESH_TEST(block_on_a_node_is_an_ordinary_block, .each = "1 200 20K 4M 80M")
{
    size_t size = variant_size(variant);
    int node = PRELOADED(roost_node_of)(blocks_take(1, 64));
    char *placed = PRELOADED(roost_malloc_on_node)(size, node);
    assert_non_null(placed);
    assert_aligned(placed, 16);
    assert_int_equal(PRELOADED(roost_node_of)(placed + size - 1), node);
    memset(placed, 'n', size);
    assert_int_equal(PRELOADED(roost_node_of)(placed + size / 2), node);
    char *grown = realloc(placed, size + 5000);
    assert_filled(grown, 'n', size);
    free(grown);
}

FRESH_TEST(malloc_on_node_refuses_bad_nodes_and_sizes)
{
    static const int bad[] = {-1, INT_MIN, 1023, 1024, INT_MAX};
    for (size_t i = 0; i < LENGTH(bad); i++)
        assert_fails(PRELOADED(roost_malloc_on_node)(64, bad[i]), NULL, EINVAL);
    int node = PRELOADED(roost_node_of)(blocks_take(1, 64));
    assert_fails(PRELOADED(roost_malloc_on_node)(SIZE_MAX, node), NULL, ENOMEM);
}

FRESH_TEST(node_of_refuses_addresses_outside_blocks)
{
    block *freed = blocks_take(1, 8 * MIB);
    blocks_drop(freed);
    const void *outside[] = {
        freed, NULL, &variant, "static", (void *)1, (void *)-1, (void *)((uintptr_t)1 << 47)};
    for (size_t i = 0; i < LENGTH(outside); i++)
        assert_fails(PRELOADED(roost_node_of)(outside[i]), -1, EINVAL);
}
