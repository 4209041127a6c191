/* The ways of allocating that several of the guest's tests use. */
#include "tests/numa/guest/placement.h"

#include <stdlib.h>

static int wanted_node;

static void *allocate_on_wanted_node(size_t size)
{
    static void *(*on_node)(size_t, int);
    if (!on_node)
        on_node = PRELOADED(roost_malloc_on_node);
    return on_node(size, wanted_node);
}

block *take_for_node(int node, size_t total, size_t size)
{
    wanted_node = node;
    door.allocate = allocate_on_wanted_node;
    block *chain = blocks_take(total, size);
    door.allocate = malloc;
    return chain;
}

void take_turns(void)
{
    for (int turn = 0; turn < 2 * NODES; turn++) {
        worker *next = worker_start(turn % NODES);
        worker_drop(next, worker_take(next, 32 * MIB, KIB));
    }
}

block *thin_out(block *chain)
{
    block *survivors = NULL;
    for (size_t i = 0; chain; i++) {
        block *first = chain;
        chain = first->next;
        if (i % 50 == 0) {
            first->next = survivors;
            survivors = first;
        } else {
            free(first);
        }
    }
    return survivors;
}
