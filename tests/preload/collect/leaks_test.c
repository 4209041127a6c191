/* What a program leaks is reclaimed, what it keeps is intact, and its free still works. */
#include <errno.h>
#include <stdlib.h>

#include "tests/gc/support/graph.h"
#include "tests/preload/support/witness.h"
#include "tests/support/process.h"
#include "tests/support/variant.h"
#include "tests/support/worker.h"

enum { THREADS = 4 };

static void (*volatile release)(void *) = free;

static void leak_beside_live_data(size_t total, size_t size)
{
    block *live = blocks_take(total / 256, size);
    leak(total, size);
    assert_at_least(blocks_bytes(live), total / 256);
    blocks_drop(live);
}

FRESH_TEST(leaking_a_gib_peaks_under_64_mib_in_blocks_of, .each = "48 3000 200K 5M",
           .under = COLLECTING)
{
    leak_beside_live_data(GIB, variant_size(variant));
    assert_at_most(process_peak_bytes(), 64 * MIB);
}

static void *leak_a_share(void *size)
{
    leak_beside_live_data(GIB / THREADS, (size_t)size);
    return NULL;
}

FRESH_TEST(several_threads_leaking_a_gib_peak_under_64_mib, .under = COLLECTING)
{
    const size_t sizes[THREADS] = {64, 1000, 20 * KIB, MIB};
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        threads[i] = thread_start(leak_a_share, (void *)sizes[i]);
    for (size_t i = 0; i < THREADS; i++)
        thread_join(threads[i]);
    assert_at_most(process_peak_bytes(), 64 * MIB);
}

static void *allocate(size_t size, node_kind kind)
{
    return kind == NODE_ATOMIC ? malloc(size) : calloc(1, size);
}

enum { LEAST_COLLECTIONS = 10 };

static bool has_collected_too_seldom(void)
{
    return collections_so_far() < LEAST_COLLECTIONS;
}

FRESH_TEST(the_model_graph_survives_malloc_realloc_and_free,
           .each = "MARKERS=1 MARKERS=4 GC_EVERY=1M,PAGE_HOME=thread", .under = COLLECTING,
           .before_exec = export_settings)
{
    static const graph_door through_malloc = {allocate, free, .resize = realloc,
                                              .needs_more_collections = has_collected_too_seldom};
    graph_totals totals = graph_exercise(&through_malloc, THREADS, variant_seed(variant));
    assert_at_least(collections_so_far(), LEAST_COLLECTIONS);
    assert_at_most(process_peak_bytes(), totals.allocated_bytes / 2);
}

/* The pointers stay in reach, so only free can make the blocks reusable. */
FRESH_TEST(freed_blocks_are_reused_though_pointers_to_them_remain, .each = "2000 1M",
           .under = COLLECTING)
{
    static void *dangling[256 * MIB / 2000];
    size_t size = variant_size(variant);
    for (size_t i = 0; i < 256 * MIB / size; i++) {
        dangling[i] = malloc(size);
        touch_pages(dangling[i], size);
        release(dangling[i]);
    }
    assert_at_most(process_peak_bytes(), 24 * MIB);
}

FRESH_TEST(freeing_twice_aborts, .each = "16 200 20K 1M", .under = COLLECTING,
           .aborts_saying = "double free")
{
    void *victim = blocks_take(3 * variant_size(variant), variant_size(variant))->next;
    release(victim);
    release(victim);
}

FRESH_TEST(no_thread_is_started_for_a_large_live_heap, .under = COLLECTING)
{
    block *live = blocks_take(8 * MIB, 64);
    leak_through_collections();
    assert_int_equal(process_threads(), 1);
    blocks_drop(live);
}

static void exhaust_and_recover(size_t size, size_t least)
{
    errno = 0;
    block *live = blocks_try_take(GIB, size);
    assert_int_equal(errno, ENOMEM);
    assert_in_range(blocks_bytes(live), least, GIB - 1);
    assert_fails(realloc(live, 64 * MIB), NULL, ENOMEM);
    blocks_drop(live);
    leak(4 * least, size);
}

FRESH_TEST(at_the_heap_cap_malloc_gives_enomem_and_loses_nothing, .each = "100 40K 1M",
           .under = COLLECTING " ROOST_MAX_HEAP=32M")
{
    exhaust_and_recover(variant_size(variant), 24 * MIB);
}

FRESH_TEST(out_of_address_space_malloc_gives_enomem_and_loses_nothing, .each = "100 1M",
           .under = COLLECTING " prlimit --as=67108864")
{
    exhaust_and_recover(variant_size(variant), 32 * MIB);
}

FRESH_TEST(with_free_ignored_a_dangling_pointer_stays_valid,
           .under = COLLECTING " ROOST_IGNORE_FREE=1")
{
    static uintptr_t cells[WITNESSES];
    witnesses_make(cells, 0);
    for (size_t i = 0; i < 2 * (size_t)WITNESSES; i++)
        free((void *)cells[i % WITNESSES]);
    assert_witnesses_survive(cells, 0);
    for (int round = 0; round < 64; round++)
        blocks_drop(blocks_take(4 * MIB, 200));
    assert_at_most(process_peak_bytes(), 64 * MIB);
}
