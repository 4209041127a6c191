/* The waiting side of locks. */
#include "alloc/sys/lock.h"

#include <linux/futex.h>
#include <time.h>

#include "alloc/sys/kernel.h"

/* Most locks are held for less than a sleep and a wake-up cost. */
#define SPINS 200

void futex_wait(atomic_uint *word, unsigned expected, uint64_t timeout_ns)
{
    struct timespec timeout = {(time_t)(timeout_ns / 1000000000), (long)(timeout_ns % 1000000000)};
    KERNEL(futex, word, FUTEX_WAIT_PRIVATE, expected, timeout_ns == WAIT_FOREVER ? NULL : &timeout);
}

void futex_wake(atomic_uint *word, int waiters)
{
    KERNEL(futex, word, FUTEX_WAKE_PRIVATE, waiters);
}

void futex_nap(uint64_t nanoseconds)
{
    atomic_uint never_changes = 0;
    futex_wait(&never_changes, 0, nanoseconds);
}

bool lock_spin(lock *mutex)
{
    for (int spin = 0; spin < SPINS; spin++) {
        spin_pause();
        if (LOAD_RELAXED(mutex->state) == LOCK_FREE && lock_try(mutex))
            return true;
    }
    return false;
}

void lock_wait(lock *mutex)
{
    if (lock_spin(mutex))
        return;
    while (atomic_exchange(&mutex->state, LOCK_AWAITED) != LOCK_FREE)
        futex_wait(&mutex->state, LOCK_AWAITED, WAIT_FOREVER);
    tally_hold_begins(mutex);
}
