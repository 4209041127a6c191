/* On four nodes, from inside the heap: what malloc and free write lies on the thread's node. */
#include <pthread.h>

#include "alloc/thread/alloc.h"
#include "numa/placement.h"
#include "tests/support/fresh.h"
#include "tests/support/process.h"

enum { NODES = 4, TURNS = 4 * NODES, BLOCKS = 40 };

static void *allocate_and_look(void *argument)
{
    int node = *(int *)argument;
    process_run_on(node);
    heap *h = heap_of_thread();
    for (size_t i = 0; i < BLOCKS; i++) {
        page *p = page_map_find((uintptr_t)alloc_block(h, 20 * KIB, 0, UNCLEARED));
        assert_int_equal(placement_node_of(p, SEVERAL_NODES), node);
    }
    assert_int_equal(placement_node_of(&h->caches, SEVERAL_NODES), node);
    return NULL;
}

FRESH_TEST(descriptors_and_heaps_lie_on_their_threads_nodes)
{
    topology_load();
    assert_true(topology_is_numa());
    for (int turn = 0; turn < TURNS; turn++) {
        pthread_t thread;
        int node = turn % NODES;
        assert_int_equal(pthread_create(&thread, NULL, allocate_and_look, &node), 0);
        pthread_join(thread, NULL);
    }
}
