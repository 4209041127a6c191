/* On four nodes: threads that move, threads that come and go, and cpusets that change. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/numa/guest/placement.h"

enum { WORKING_SET = 64 };

static void replace_often(block **set, size_t size, int times)
{
    for (int i = 0; i < times * WORKING_SET; i++) {
        block **slot = &set[i % WORKING_SET];
        blocks_drop(*slot);
        *slot = blocks_take(size, size);
    }
}

static void assert_set_on_node(block **set, int node)
{
    for (size_t i = 0; i < WORKING_SET; i++)
        assert_on_node(set[i], node);
}

static void follow_from_node_to_node(size_t size)
{
    block *set[WORKING_SET] = {0};
    for (int turn = 0; turn < 2 * NODES; turn++) {
        process_run_on(turn % NODES);
        replace_often(set, size, 16);
        assert_set_on_node(set, turn % NODES);
    }
}

BOTH_DOORS(follows_a_thread_that_stays_on_the_fast_path, .each = "32 600 20K")
{
    follow_from_node_to_node(size);
}

FRESH_TEST(malloc_follows_it_under_collect, .each = "32 600", .under = "ROOST_GC=collect")
{
    follow_from_node_to_node(variant_size(variant));
}

FRESH_TEST(malloc_follows_it_with_a_home_for_each_thread, .under = "ROOST_PAGE_HOME=thread")
{
    follow_from_node_to_node(32);
}

FRESH_TEST(malloc_neither_grows_nor_faults_for_a_thread_that_keeps_moving)
{
    enum { MOVES = 1000 };
    block *set[WORKING_SET] = {0};
    size_t faults_before = process_page_faults();
    for (int move = 0; move < MOVES; move++) {
        process_run_on(move % NODES);
        replace_often(set, 256, 2);
    }
    assert_at_most(process_page_faults() - faults_before, MOVES);
    assert_at_most(process_peak_bytes(), 8 * MIB);
}

FRESH_TEST(malloc_under_collect_reuses_no_block_from_another_node, .under = "ROOST_GC=collect")
{
    process_run_on(0);
    blocks_drop(blocks_take(KIB, 64));
    blocks_drop(take_on(2, KIB, 64));
    assert_int_equal(percent_on(blocks_take(KIB, 64), 0), 100);
}

FRESH_TEST(malloc_gives_a_new_thread_no_dead_ones_node, .each = SIZES,
           .under = "ROOST_PAGE_HOME=thread")
{
    for (int turn = 0; turn < 2 * NODES; turn++) {
        worker *brief = worker_start(turn % NODES);
        block *chain = worker_take(brief, 8 * MIB, variant_size(variant));
        assert_on_node(chain, turn % NODES);
        worker_drop(brief, chain);
        worker_stop(brief);
    }
}

/* Returns once the heap's last look at the cpuset is out of date. */
static void allow_nodes(const char *nodes)
{
    char path[64];
    snprintf(path, sizeof path, "/sys/fs/cgroup/test-%d/own/cpuset.mems", getpid());
    int file = open(path, O_WRONLY);
    assert_int_equal(write(file, nodes, strlen(nodes)), strlen(nodes));
    close(file);
    nanosleep(&(struct timespec){.tv_nsec = 30000000}, NULL);
}

static void assert_turns_go_to(const int *nodes)
{
    for (int turn = 0; turn < 2 * NODES; turn++) {
        worker *next = worker_start(turn % NODES);
        block *chain = worker_take(next, 12 * MIB, 256);
        assert_at_least(percent_on(chain, nodes[turn % NODES]), 95);
        worker_drop(next, chain);
        worker_stop(next);
    }
}

/* From node 0 the nearest is 2, and from 1 it is 3. */
static void follow_a_changing_cpuset(void)
{
    allow_nodes("0-3");
    assert_turns_go_to((int[]){0, 1, 2, 3});
    assert_on_node(take_for_node(1, MIB, 256), 1);
    allow_nodes("2-3");
    assert_fails(PRELOADED(roost_malloc_on_node)(64, 1), NULL, EINVAL);
    assert_turns_go_to((int[]){2, 3, 2, 3});
    allow_nodes("0-3");
    assert_turns_go_to((int[]){0, 1, 2, 3});
    assert_at_most(process_peak_bytes(), 32 * MIB);
}

FRESH_TEST(outside_cpuset_may_grow_from_one_node, .under = "in-cgroup own cpuset.mems 3")
{
    assert_turns_go_to((int[]){3, 3, 3, 3});
    follow_a_changing_cpuset();
}

FRESH_TEST(outside_cpuset_may_shrink_and_grow, .under = "in-cgroup own cpuset.mems 0-3")
{
    follow_a_changing_cpuset();
}
