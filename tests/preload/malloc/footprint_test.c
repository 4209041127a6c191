/* Resident memory follows what the program uses: it neither lingers nor thrashes. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/preload/support/entry_points.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

static void assert_spike_is_given_back(void)
{
    assert_at_least(process_peak_bytes(), GIB);
    assert_at_most(process_wait_to_shrink(96 * MIB, 2000), 96 * MIB);
}

FRESH_TEST(a_spike_is_given_back_with_no_further_call, .each = "256 100K 1024M")
{
    blocks_drop(blocks_take(GIB, variant_size(variant)));
    assert_spike_is_given_back();
    assert_int_equal(process_threads(), 1);
}

FRESH_TEST(a_spike_is_given_back_though_its_makers_sleep)
{
    block *chain = NULL;
    for (size_t size = 512; size <= 4 * KIB; size *= 2)
        chain = blocks_join(worker_take(worker_start(ANY_CPU), GIB / 4, size), chain);
    blocks_drop(chain);
    assert_spike_is_given_back();
}

FRESH_TEST(a_spike_is_given_back_when_freed_in_any_order)
{
    static void *made[GIB / (2 * KIB)];
    uint64_t seed = 11;
    for (size_t i = 0; i < LENGTH(made); i++) {
        size_t other = random_below(&seed, i + 1);
        made[i] = made[other];
        made[other] = blocks_take(1, 2 * KIB);
    }
    for (size_t i = 0; i < LENGTH(made); i++)
        free(made[i]);
    assert_spike_is_given_back();
}

static size_t faults_to_cycle(size_t size, int rounds, unsigned pause_ms)
{
    size_t before = process_page_faults();
    for (int round = 0; round < rounds; round++) {
        blocks_drop(blocks_take(2 * size, size));
        usleep(pause_ms * 1000);
    }
    return process_page_faults() - before;
}

/* Even with huge pages, a purge would cost at least one fault in each round. */
FRESH_TEST(buffers_in_a_loop_stay_resident, .each = "64K 300K 1M 8M 25M")
{
    faults_to_cycle(variant_size(variant), 8, 0);
    assert_at_most(faults_to_cycle(variant_size(variant), 100, 0), 50);
    assert_at_most(faults_to_cycle(variant_size(variant), 20, 10), 10);
}

FRESH_TEST(buffers_of_changing_size_stay_resident, .under = "ROOST_HUGE_PAGES=off")
{
    uint64_t seed = 12;
    size_t filled = 0;
    for (int round = 0; round < 500; round++) {
        size_t size = 64 * KIB + random_below(&seed, 25 * MIB - 64 * KIB);
        blocks_drop(blocks_take(1, size));
        filled += size;
    }
    assert_at_most(process_page_faults() * (size_t)getpagesize(), filled / 20);
}

static void *allocate_a_little(void *unused)
{
    for (size_t size = 16; size <= 2 * KIB; size *= 2)
        blocks_take(1, size);
    return unused;
}

FRESH_TEST(a_tiny_program_gets_no_huge_page)
{
    size_t before = process_resident_bytes();
    allocate_a_little(NULL);
    blocks_take(1, 100 * KIB);
    assert_int_equal(process_huge_page_bytes(), 0);
    assert_at_most(process_resident_bytes(), before + MIB);
}

FRESH_TEST(a_thousand_idle_threads_stay_small)
{
    size_t before = process_resident_bytes();
    for (int i = 0; i < 1000; i++)
        worker_call(worker_start(ANY_CPU), allocate_a_little, NULL);
    assert_at_most(process_resident_bytes() - before, 48 * MIB);
    assert_int_equal(process_huge_page_bytes(), 0);
}

static void assert_reused_in_another_size(size_t size)
{
    blocks_drop(worker_take(worker_start(ANY_CPU), 96 * MIB, size));
    blocks_drop(blocks_take(96 * MIB, size == 64 ? 1024 : 64));
    blocks_drop(blocks_take(96 * MIB, 512 * KIB));
    assert_at_most(process_peak_bytes(), 120 * MIB);
}

FRESH_TEST(memory_of_a_sleeping_thread_is_reused, .each = "64 4K 1M")
{
    assert_reused_in_another_size(variant_size(variant));
}

FRESH_TEST(reuse_does_not_rest_on_purging, .each = "64 1M", .under = "ROOST_PURGE_MS=never")
{
    assert_reused_in_another_size(variant_size(variant));
}

FRESH_TEST(a_block_grown_to_a_gib_peaks_near_its_size, .each = "doubling by-1M")
{
    size_t *grown = NULL;
    for (size_t size = 0; size < GIB;) {
        size_t step = size == 0 ? 64 : size < MIB || variant_is(variant, "doubling") ? size : MIB;
        assert_non_null(grown = realloc(grown, size + step)); /* NOLINT: a failure ends the test */
        touch_pages((char *)grown + size, step);
        grown[size / sizeof *grown] = size;
        size += step;
        blocks_take(1, 5000); /* something may now be in the way */
    }
    for (size_t size = 64; size < GIB; size *= 2)
        assert_int_equal(grown[size / sizeof *grown], size);
    assert_at_most(process_peak_bytes(), GIB + GIB / 10);
    free(grown);
}

FRESH_TEST(calloc_of_a_gib_touches_nothing)
{
    for (int round = 0; round < 30; round++) {
        char *cleared = calloc(GIB, 1);
        assert_non_null(cleared);
        for (size_t at = 0; at < GIB; at += (GIB - 1) / 3)
            assert_int_equal(cleared[at]++, 0);
        free(cleared);
    }
    assert_at_most(process_peak_bytes(), 32 * MIB);
}

FRESH_TEST(calloc_of_fresh_small_blocks_touches_little, .each = "20K 60K")
{
    for (size_t made = 0; made < 256 * MIB; made += variant_size(variant))
        assert_non_null(calloc(1, variant_size(variant))); /* NOLINT: they are kept */
    assert_at_most(process_peak_bytes(),
                   256 * MIB / variant_size(variant) * (size_t)getpagesize() + 16 * MIB);
}

/* Blocks come back by way of the cache, their page, a page that has emptied, and the pool. */
FRESH_TEST(calloc_clears_small_blocks_wherever_they_have_been, .each = "1 2 3")
{
    uint64_t seed = variant_size(variant);
    void *held[300] = {0};
    for (int round = 0; round < 200; round++) {
        size_t size = ((size_t)1500 << random_below(&seed, 6)) + round % 2 * 600;
        for (size_t i = 0, count = 1 + random_below(&seed, LENGTH(held)); i < count; i++)
            if (!held[i]) {
                assert_filled(held[i] = calloc(1, size), 0, size);
                memset(held[i], 0xff, size);
            }
        for (size_t i = 0, one_in = 1 + random_below(&seed, 2); i < LENGTH(held); i++)
            if (random_below(&seed, one_in) == 0) {
                free(held[i]);
                held[i] = NULL;
            }
        if (random_below(&seed, 16) == 0)
            malloc_trim(0);
    }
}

static void assert_calloc_clears(size_t size, bool lock_each)
{
    for (int round = 0; round < 4; round++) {
        void *made[8];
        for (size_t i = 0; i < LENGTH(made); i++) {
            assert_filled(made[i] = calloc(1, size), 0, size);
            memset(made[i], 0xff, size);
        }
        if (lock_each && mlock((char *)made[round] + size / 2, 1) != 0)
            fresh_skip("mlock is not permitted");
        for (size_t i = 0; i < LENGTH(made); i++)
            free(made[i]);
        if (round % 2)
            malloc_trim(0);
    }
}

/* The kernel refuses to purge locked pages, so they keep what was written to them. */
FRESH_TEST(calloc_clears_after_mlockall, .each = "500 20K 300K 5M", .under = "ROOST_PURGE_MS=0")
{
    if (!process_lock_all())
        fresh_skip("mlockall is not permitted");
    assert_calloc_clears(variant_size(variant), false);
    assert_at_most(process_peak_bytes(), 256 * MIB);
}

FRESH_TEST(calloc_clears_blocks_that_were_freed_while_locked, .each = "20K 5M")
{
    assert_calloc_clears(variant_size(variant), true);
}

FRESH_TEST(freed_huge_blocks_that_cannot_be_reused_do_not_pile_up, .each = "calloc growing")
{
    for (size_t round = 0; round < 16; round++) {
        size_t size = 40 * MIB + (variant_is(variant, "growing") ? round * 2 * MIB : 0);
        void *huge = variant_is(variant, "calloc") ? calloc(1, size) : malloc(size);
        assert_non_null(huge);
        touch_pages(huge, size);
        free(huge);
    }
    assert_at_most(process_peak_bytes(), 80 * MIB);
}
