/* A thread's arrival, its moves between nodes, and its exit. */
#pragma once

#include "alloc/thread/heap.h"
#include "numa/topology.h"

/* Reads the settings, once, before the first block is handed out. */
void heap_start(void);

/* Gives the calling thread a heap; NULL when out of memory. */
heap *heap_attach(void);

static inline heap *heap_of_thread(void)
{
    return likely(thread_heap != &no_heap) ? thread_heap : heap_attach();
}

void heap_move_to_thread(heap *h);

/* Gives the heap another home if its thread has moved. Call with no lock held. */
static inline void heap_follow_thread(heap *h)
{
    if (unlikely(topology_is_numa()) && !h->is_service)
        heap_move_to_thread(h);
}

void heap_after_fork_in_child(void);
