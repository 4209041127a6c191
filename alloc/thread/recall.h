/* Takes back what heaps hold. A recall closes a heap's gate. A busy thread then answers it at its
 * next call, and it is answered for one that is idle. */
#pragma once

#include "alloc/thread/heap.h"

/* What is asked for, as bits. With none, a recall only finds out whether the thread is idle. */
enum {
    RECALL_SPARSE = 1, /* pages that are at most half in use */
    RECALL_COLD = 2,   /* cached blocks, and pages that have been idle since `cold_since` */
    RECALL_ALL = 4,
};

/* ---- For the heap's own thread, or whoever has a service's turn */

void recall_answer(heap *h);

/* Goes inside the gate, whatever state that is in. */
ALWAYS_INLINE void heap_enter(heap *h)
{
    gate_enter(&h->gate);
    if (unlikely(gate_is_closed(&h->gate)) || unlikely(LOAD_RELAXED(h->gate.recalled)))
        recall_answer(h);
}

/* Gives up every block and page, from inside the gate or outside. */
void heap_empty_out(heap *h);

/* ---- For one thread at a time, which is outside its own gate */

/* Whether it is another thread's heap, and may hold something. */
static inline bool recall_may_reach(const heap *h)
{
    return h != thread_heap && !h->is_service && !LOAD_RELAXED(h->gate.is_spent);
}

void recall_set_cold_since(epoch then);

void recall_send(heap *h, unsigned what);

/* Answers what has been sent for threads that have not, and may wait for a fence to do so. False if
 * one of them was inside its gate. */
bool recalls_enforce(void);

/* Empties the heaps whose threads have left a recall unanswered for some time. */
void recalls_empty_idle_heaps(void);

/* Puts the heaps of the threads that a child lacks beyond recall. */
void recalls_after_fork_in_child(void);
