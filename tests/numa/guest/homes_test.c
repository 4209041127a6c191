/* On four nodes, CPU n being on node n: blocks lie where LPS says that they do. */
#include <malloc.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/numa/guest/placement.h"

BOTH_DOORS(serves_each_thread_from_its_node, .each = SIZES)
{
    for (int node = 0; node < NODES; node++)
        assert_on_node(take_on(node, 8 * MIB, size), node);
}

BOTH_DOORS(keeps_each_huge_page_within_a_home, .each = "256 100K", .under = "ROOST_HUGE_PAGES=on")
{
    worker *workers[NODES];
    block *chains[NODES] = {0};
    for (int turn = 0; turn < 32 * NODES; turn++) {
        int node = turn % NODES;
        if (turn < NODES)
            workers[node] = worker_start(node);
        chains[node] = blocks_join(worker_take(workers[node], 256 * KIB, size), chains[node]);
    }
    assert_at_least(process_huge_page_bytes(), 16 * MIB);
    for (int node = 0; node < NODES; node++)
        assert_on_node(chains[node], node);
}

BOTH_DOORS(follows_a_thread_that_migrates, .each = SIZES)
{
    block *chains[NODES];
    for (int node = 0; node < NODES; node++) {
        process_run_on(node);
        chains[node] = blocks_take(16 * MIB, size);
    }
    for (int node = 0; node < NODES; node++)
        assert_at_least(percent_on(chains[node], node), 95);
}

BOTH_DOORS(returns_pages_home_whoever_frees_them, .each = SIZES, .under = KEEPING " ROOST_K=inf")
{
    worker *maker = worker_start(1);
    worker *freer = worker_start(2);
    worker_drop(freer, worker_take(maker, 24 * MIB, size));
    assert_on_node(worker_take(freer, 24 * MIB, size), 2);
    assert_on_node(worker_take(maker, 24 * MIB, size), 1);
    assert_at_most(process_peak_bytes(), 64 * MIB);
}

BOTH_DOORS(keeps_an_exited_threads_pages_for_its_node, .each = SIZES,
           .under = KEEPING " ROOST_K=inf")
{
    for (int turn = 0; turn < 6; turn++) {
        int node = 1 + turn % 2;
        worker *brief = worker_start(node);
        block *chain = worker_take(brief, 16 * MIB, size);
        worker_stop(brief);
        assert_on_node(chain, node);
        blocks_drop(chain);
        door.collect();
    }
    assert_at_most(process_peak_bytes(), 48 * MIB);
}

BOTH_DOORS(gives_a_new_thread_no_half_used_page_of_another_node, .each = "256",
           .under = "ROOST_K=inf")
{
    block *chains[8 * NODES];
    for (int turn = 0; turn < 8 * NODES; turn++) {
        worker *brief = worker_start(turn % NODES);
        chains[turn] = worker_take(brief, 4 * KIB, size);
        worker_stop(brief);
    }
    for (int turn = 0; turn < 8 * NODES; turn++)
        assert_on_node(chains[turn], turn % NODES);
}

/* From node 0, the nearest is 2, then 1, then 3. */
BOTH_DOORS(borrows_from_the_nearest_node_first, .each = "256 1M", .under = KEEPING " ROOST_K=1")
{
    block *lent = NULL;
    for (int node = 1; node < NODES; node++)
        lent = blocks_join(take_on(node, 24 * MIB, size), lent);
    worker *borrower = worker_start(0);
    door.collect();
    worker_drop(borrower, lent);

    block *chain = worker_take(borrower, 36 * MIB, size);
    census found = census_of(chain);
    assert_at_least(found.on_node[2], 20 * MIB);
    assert_at_least(found.on_node[1], 6 * MIB);
    assert_at_most(found.on_node[3], MIB);
    size_t remote = found.bytes - found.on_node[0];
    assert_in_range(counted_remote_bytes(), remote - 2 * MIB, remote + 2 * MIB);
}

/* A node has 320 MiB, of which the kernel takes a different part at each boot. The nearest to node
 * 1 is 3. */
BOTH_DOORS(overflows_from_a_full_node_to_the_nearest, .each = "8K 360M")
{
    size_t room = proc_number("/sys/devices/system/node/node1/meminfo", "MemFree:") * KIB;
    census found = census_of(take_on(1, 360 * MIB, size));
    assert_at_least(found.on_node[1], room - 40 * MIB); /* it keeps some in reserve */
    assert_at_least(found.on_node[1] + found.on_node[3], 350 * MIB);
}

FRESH_TEST(malloc_forgets_the_home_of_a_purged_page, .each = SIZES, .under = KEEPING " ROOST_K=1")
{
    worker *first = worker_start(1);
    worker_drop(first, worker_take(first, 24 * MIB, variant_size(variant)));
    malloc_trim(0);
    assert_on_node(take_on(2, 24 * MIB, variant_size(variant)), 2);
    assert_at_most(counted_remote_bytes(), MIB);
}

/* The pages move behind the heap's back. */
FRESH_TEST(malloc_statistics_show_what_the_kernel_has_done, .each = "256 4M")
{
    process_run_on(1);
    block *chain = blocks_take(16 * MIB, variant_size(variant));
    assert_at_most(counted_remote_bytes(), MIB);
    unsigned long from = 1 << 1, to = 1 << 2;
    assert_at_least(syscall(SYS_migrate_pages, 0, NODES + 1, &from, &to), 0);
    assert_on_node(chain, 2);
    assert_in_range(counted_remote_bytes(), 15 * MIB, 18 * MIB);
}

/* Every second block of each borrowed page is freed. */
BOTH_DOORS(takes_local_pages_before_part_used_borrowed_ones, .each = "256",
           .under = KEEPING " ROOST_K=1")
{
    worker *lender = worker_start(1);
    worker_drop(lender, worker_take(lender, 16 * MIB, size));
    process_run_on(0);
    block *borrowed = blocks_take(8 * MIB, size);
    assert_at_least(percent_on(borrowed, 1), 90);
    for (block *kept = borrowed, *freed; kept && (freed = kept->next); kept = kept->next) {
        kept->next = freed->next;
        door.release(freed);
    }
    door.collect();
    block *while_short = blocks_take(MIB, size);
    PRELOADED(roost_set_k)(INFINITY);
    assert_at_least(percent_on(blocks_take(3 * MIB, size), 0), 95);
    assert_at_least(percent_on(blocks_join(while_short, borrowed), 1), 90);
}

static void *make_list(void *type)
{
    block *first = NULL;
    for (size_t i = 0; i < 100000; i++) {
        block *added = PRELOADED(roost_new)(type);
        *added = (block){first, 64};
        first = added;
    }
    return first;
}

FRESH_TEST(GC_malloc_compaction_keeps_objects_on_their_node)
{
    door_open("GC_malloc");
    process_run_on(0);
    const roost_type *type = PRELOADED(roost_type_new)(64, (size_t[]){0}, 1);
    block *chain = worker_call(worker_start(2), make_list, (void *)type);
    assert_int_equal(PRELOADED(roost_compact)(ROOST_ORDER_BFS), 0);
    roost_stats stats;
    PRELOADED(roost_get_stats)(&stats);
    assert_at_least(stats.moved_bytes, 6 * MIB);
    assert_on_node(chain, 2);
}

FRESH_TEST(malloc_on_node_binds_whoever_touches_it_first, .each = "1M 40M")
{
    size_t size = variant_size(variant);
    process_run_on(3);
    block *untouched = PRELOADED(roost_malloc_on_node)(size, 1);
    assert_int_equal(PRELOADED(roost_node_of)((char *)untouched + size / 2), 1);
    memset(untouched, 0, size);
    untouched->size = size;
    assert_on_node(untouched, 1);
    free(untouched);
}

FRESH_TEST(malloc_on_node_serves_any_node_from_any_cpu, .each = SIZES, .under = "ROOST_K=1")
{
    process_run_on(2);
    for (int node = 0; node < NODES; node++) {
        block *chain = take_for_node(node, 8 * MIB, variant_size(variant));
        assert_int_equal(percent_on(chain, node), 100);
        blocks_drop(chain);
    }
    assert_fails(PRELOADED(roost_malloc_on_node)(64, NODES), NULL, EINVAL);
}

FRESH_TEST(malloc_on_node_leaves_plain_malloc_local, .each = SIZES,
           .under = "numactl --physcpubind=2")
{
    assert_on_node(take_for_node(0, 1, variant_size(variant)), 0);
    assert_int_equal(percent_on(blocks_take(MIB, variant_size(variant)), 2), 100);
}

FRESH_TEST(malloc_on_node_overflows_when_the_node_is_full)
{
    process_run_on(0);
    assert_in_range(percent_on(take_for_node(1, 360 * MIB, MIB), 1), 55, 90);
}
