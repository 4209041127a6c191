/* A thread uses its caches, and the free lists of its pages, only inside its heap's gate. That
 * costs it no atomic instruction, yet lets another thread empty a heap whose own is idle: it closes
 * the gate, lets a fence pass, and finds nobody inside. See recall.h.
 *
 * The countdown to the thread's next look at the clock is also the latch. The thread may write over
 * a closing, but only from inside, so whoever then finds it outside finds the gate open. */
#pragma once

#include <limits.h>

#include "alloc/sys/base.h"

#define GATE_CLOSED (INT_MIN / 2)

typedef struct {
    atomic_int countdown;
    atomic_bool is_inside;
    /* The rest is written under the heap's turn. */
    atomic_uchar recalled; /* what the heap has been asked to give up */
    atomic_bool is_spent;  /* nothing more is to be had from it until it is opened */
    uint64_t closed_ns;    /* only the scavenger uses it */
} gate;

/* The caller must look at the countdown next. */
ALWAYS_INLINE void gate_enter(gate *g)
{
    STORE_RELAXED(g->is_inside, true);
    atomic_signal_fence(memory_order_seq_cst);
}

ALWAYS_INLINE void gate_leave(gate *g)
{
    /* Release pairs with gate_shuts_out_thread. */
    atomic_store_explicit(&g->is_inside, false, memory_order_release);
}

/* These two are false once the gate is closed or the countdown has run out. */

/* The compiler would load an atomic into a register first. */
#if defined(__x86_64__) && !defined(__SANITIZE_THREAD__)
ALWAYS_INLINE bool gate_is_clear(gate *g)
{
    bool is_negative;
    __asm__ volatile("cmpl $0, %1" : "=@ccs"(is_negative) : "m"(g->countdown));
    return !is_negative;
}

ALWAYS_INLINE bool gate_count_call(gate *g)
{
    bool is_negative;
    __asm__ volatile("subl $1, %1" : "=@ccs"(is_negative), "+m"(g->countdown));
    return !is_negative;
}
#else
ALWAYS_INLINE bool gate_is_clear(gate *g)
{
    return LOAD_RELAXED(g->countdown) >= 0;
}

ALWAYS_INLINE bool gate_count_call(gate *g)
{
    int left = LOAD_RELAXED(g->countdown) - 1;
    STORE_RELAXED(g->countdown, left);
    return left >= 0;
}
#endif

ALWAYS_INLINE bool gate_is_closed(gate *g)
{
    return LOAD_RELAXED(g->countdown) < GATE_CLOSED / 2;
}

/* Once a fence has passed since the closing, this holds for as long as the caller has the turn. */
static inline bool gate_shuts_out_thread(gate *g)
{
    return !atomic_load_explicit(&g->is_inside, memory_order_acquire) && gate_is_closed(g);
}
