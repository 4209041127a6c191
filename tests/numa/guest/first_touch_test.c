/* On four nodes: the thread that first writes a page decides where it lies, however the block was
 * used before. */
#include <numaif.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/numa/guest/placement.h"

static worker *workers[NODES];

static void start_workers(void)
{
    process_run_on(0);
    for (int node = 0; node < NODES; node++)
        workers[node] = worker_start(node);
}

static size_t part_bytes;

static void *fill_part(void *start)
{
    memset(start, 0, part_bytes);
    ((block *)start)->size = part_bytes;
    return start;
}

/* Every block of a case comes from here, so the calling context cannot tell them apart. */
__attribute__((noinline)) static char *allocate(size_t size)
{
    char *volatile array = door.allocate(size);
    assert_non_null(array);
    return array;
}

/* With `rotation` below zero, the allocating thread fills it all. */
static void fill_and_drop(size_t size, int rotation)
{
    char *array = allocate(size);
    part_bytes = size / NODES;
    for (int node = 0; node < NODES && rotation >= 0; node++) {
        char *part = array + (size_t)(node + rotation) % NODES * part_bytes;
        assert_on_node(worker_call(workers[node], fill_part, part), node);
    }
    if (rotation < 0)
        touch_pages(array, size);
    door.release(array);
    door.collect();
}

BOTH_DOORS(lets_workers_place_a_block_whether_fresh_or_reused, .each = "1M 5M 24M 40M")
{
    static const int rotations[] = {0, -1, 1, 2, -1, -1, -1, -1, 3};
    start_workers();
    for (size_t i = 0; i < LENGTH(rotations); i++)
        fill_and_drop(size, rotations[i]);
}

BOTH_DOORS(lets_workers_place_a_block_that_was_small_ones, .each = "16M")
{
    start_workers();
    blocks_drop(blocks_take(24 * MIB, 256));
    door.collect();
    fill_and_drop(size, 1);
}

FRESH_TEST(malloc_does_not_reuse_what_other_nodes_have_touched, .each = "128K 16M")
{
    start_workers();
    part_bytes = variant_size(variant);
    block *chain = NULL;
    for (size_t taken = 0; taken < 16 * MIB; taken += part_bytes)
        chain = blocks_join(worker_call(workers[2], fill_part, allocate(part_bytes)), chain);
    assert_on_node(chain, 2);
    for (block *next; chain; chain = next) {
        next = chain->next;
        free(chain);
    }
    assert_at_least(percent_on(blocks_take(16 * MIB, 256), 0), 95);
}

FRESH_TEST(malloc_learns_to_reuse_blocks_that_stay_at_home)
{
    enum { ROUNDS = 100, SIZE = 4 << 20 };
    process_run_on(1);
    size_t faults_before = process_page_faults();
    for (int round = 0; round < ROUNDS; round++)
        fill_and_drop(SIZE, -1);
    assert_at_most(process_page_faults() - faults_before, ROUNDS / 10 * SIZE / (4 * KIB));
}

FRESH_TEST(malloc_gives_huge_pages_to_a_block_with_long_parts)
{
    enum { SIZE = 128 << 20 };
    start_workers();
    fill_and_drop(SIZE, 0);
    size_t faults_before = process_page_faults();
    fill_and_drop(SIZE, 1);
    assert_at_most(process_page_faults() - faults_before, SIZE / (64 * KIB));
}

/* A bound range is hidden from the kernel's balancing. */
BOTH_DOORS(binds_nothing, .each = "256 4M 40M")
{
    int policy = -1;
    assert_int_equal(
        syscall(SYS_get_mempolicy, &policy, NULL, 0, take_on(2, size, size), MPOL_F_ADDR), 0);
    assert_int_equal(policy, MPOL_DEFAULT);
}
