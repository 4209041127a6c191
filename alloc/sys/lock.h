/* A one-word mutex that spins briefly and then sleeps. Zeroed, it is free. */
#pragma once

#include "alloc/sys/base.h"
#include "alloc/sys/tally.h"

enum { LOCK_FREE, LOCK_HELD, LOCK_AWAITED };

typedef struct {
    atomic_uint state;
} lock;

#define WAIT_FOREVER UINT64_MAX

/* Sleeps while *word is `expected`; may return early. */
void futex_wait(atomic_uint *word, unsigned expected, uint64_t timeout_ns);
void futex_wake(atomic_uint *word, int waiters);

/* Sleeps by a call that every sandbox allows; may return early. */
void futex_nap(uint64_t nanoseconds);

/* Tries for the lock briefly, without sleeping. */
bool lock_spin(lock *mutex);
void lock_wait(lock *mutex);

static inline bool lock_try(lock *mutex)
{
    unsigned expected = LOCK_FREE;
    /* Acquire pairs with lock_release. */
    if (!atomic_compare_exchange_strong_explicit(&mutex->state, &expected, LOCK_HELD,
                                                 memory_order_acquire, memory_order_relaxed))
        return false;
    tally_hold_begins(mutex);
    return true;
}

static inline void lock_acquire(lock *mutex)
{
    TALLY(locks);
    if (unlikely(!lock_try(mutex)))
        lock_wait(mutex);
}

static inline void lock_release(lock *mutex)
{
    tally_hold_ends(mutex);
    /* Release pairs with lock_try and lock_wait. */
    if (atomic_exchange_explicit(&mutex->state, LOCK_FREE, memory_order_release) == LOCK_AWAITED)
        futex_wake(&mutex->state, 1);
}

/* Keeps a maximum; it orders nothing. */
static inline void atomic_raise(atomic_size_t *peak, size_t value)
{
    for (size_t seen = LOAD_RELAXED(*peak); seen < value;) {
        TALLY(atomic_writes);
        if (atomic_compare_exchange_weak(peak, &seen, value))
            break;
    }
}

/* lock_acquire or lock_release, for code that walks a set of locks. */
typedef void lock_action(lock *mutex);
