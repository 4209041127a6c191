/* The registry of heaps. One that its thread has left is kept for the next thread. */
#include "alloc/thread/heap.h"

#include <errno.h>

#include "alloc/pages/slab.h"
#include "alloc/sys/kernel.h"

#define ORPHAN_CHECKS 2 /* for each new heap, which keeps orphans fewer than threads */

heap no_heap;
THREAD_LOCAL heap *thread_heap = &no_heap;
THREAD_LOCAL heap *thread_fast_heap = &no_heap;
#ifdef ROOST_TALLY
THREAD_LOCAL sync_tally thread_tally;
#endif

static struct {
    lock lock;
    _Atomic(heap *) newest; /* the list only grows, so readers need no lock */
    unsigned thread_heaps;
    heap *idle;
    heap *next_to_check;
} registry;

heap *heap_newest(void)
{
    return registry.newest;
}

lock *heap_registry_lock(void)
{
    return &registry.lock;
}

/* A thread that allocates after its destructors have run exits without telling us. */
static heap *find_orphan(pid_t process)
{
    for (int i = 0; i < ORPHAN_CHECKS && registry.newest; i++) {
        heap *h = registry.next_to_check ? registry.next_to_check : registry.newest;
        registry.next_to_check = h->older;
        if (h->thread && h->process == process && KERNEL(tgkill, process, h->thread, 0) == -ESRCH)
            return h;
    }
    return NULL;
}

static heap *add_heap(bool is_service)
{
    heap *h = slab_alloc(sizeof *h);
    if (h) {
        h->is_service = is_service;
        h->shard = 1 + (is_service ? 0 : registry.thread_heaps++ % (SHARD_APART - 1));
        h->older = registry.newest;
        registry.newest = h;
    }
    return h;
}

heap *heap_claim(void)
{
    pid_t process = (pid_t)KERNEL(getpid);
    pid_t thread = (pid_t)KERNEL(gettid);
    lock_acquire(&registry.lock);
    heap *h = registry.idle;
    if (h)
        registry.idle = h->next_idle;
    else if (!(h = find_orphan(process)))
        h = add_heap(false);
    if (h) {
        h->process = process;
        h->thread = thread;
    }
    lock_release(&registry.lock);
    return h;
}

void heap_retire(heap *h)
{
    lock_acquire(&registry.lock);
    h->thread = 0;
    h->next_idle = registry.idle;
    registry.idle = h;
    lock_release(&registry.lock);
}

heap *heap_create_service(home *from)
{
    lock_acquire(&registry.lock);
    heap *h = add_heap(true);
    if (h)
        h->home = from;
    lock_release(&registry.lock);
    return h;
}
