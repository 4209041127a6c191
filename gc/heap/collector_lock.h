/* The collector's lock. A collection holds it throughout, and it guards threads, roots, kinds,
 * finalizers and weak links. It nests, so a callback may use any of those; a thread that holds it
 * starts no collection. It comes before every other lock of ours.
 *
 * Clients take it for each weak pointer that they read, so a lone thread is spared the atomics. */
#pragma once

#include <sys/single_threaded.h>

#include "alloc/sys/lock.h"

extern INTERNAL lock collector_mutex;
extern INTERNAL THREAD_LOCAL unsigned collector_lock_depth;

static inline void collector_lock(void)
{
    if (likely(collector_lock_depth == 0)) {
        if (__libc_single_threaded)
            STORE_RELAXED(collector_mutex.state, LOCK_HELD);
        else
            lock_acquire(&collector_mutex);
    }
    collector_lock_depth++;
}

static inline void collector_unlock(void)
{
    if (likely(--collector_lock_depth == 0)) {
        if (__libc_single_threaded)
            STORE_RELAXED(collector_mutex.state, LOCK_FREE);
        else
            lock_release(&collector_mutex);
    }
}

/* Gives up, rather than sleep. */
bool collector_try_lock(void);

static inline bool collector_lock_is_mine(void)
{
    return collector_lock_depth > 0;
}
