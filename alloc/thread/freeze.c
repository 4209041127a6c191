/* The order of this file is the order in which the heap's locks nest. */
#include "alloc/thread/freeze.h"

#include "alloc/pages/purge.h"
#include "alloc/pages/slab.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/kernel.h"
#include "alloc/thread/heap.h"
#include "alloc/thread/scavenger.h"

#define PATIENCE_MS 1000

/* With both registries locked, the lists below stand still. They only grow. */
static void each_inner_lock(lock_action *act)
{
    HEAPS_FOR_EACH(h)
        if (h->is_service)
            act(&h->turn);
    act(scavenger_lock());
    HEAPS_FOR_EACH(h)
        if (!h->is_service)
            act(&h->turn);
    HEAPS_FOR_EACH(h)
        act(&h->outbox.lock);
    HEAPS_FOR_EACH(h)
        act(&h->lock);
    SHARDS_FOR_EACH(s)
        act(&s->abandoned->lock);
    act(purge_lock());
    SHARDS_FOR_EACH(s)
        act(&s->mapping_lock);
    SHARDS_FOR_EACH(s)
        act(&s->lock);
    act(slab_lock());
}

void alloc_freeze(void)
{
    lock_acquire(heap_registry_lock());
    lock_acquire(home_registry_lock());
    each_inner_lock(lock_acquire);
}

void alloc_thaw(void)
{
    each_inner_lock(lock_release);
    lock_release(home_registry_lock());
    lock_release(heap_registry_lock());
}

static THREAD_LOCAL bool found_stuck_lock;

static void await_free(lock *mutex)
{
    uint64_t start = clock_coarse_ms();
    while (!found_stuck_lock && LOAD_RELAXED(mutex->state) != LOCK_FREE) {
        KERNEL(sched_yield);
        found_stuck_lock = clock_coarse_ms() - start > PATIENCE_MS;
    }
}

bool alloc_locks_come_free(void)
{
    found_stuck_lock = false;
    await_free(heap_registry_lock());
    await_free(home_registry_lock());
    each_inner_lock(await_free);
    return !found_stuck_lock;
}
