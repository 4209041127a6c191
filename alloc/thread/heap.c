/* The registry of heaps. One that its thread has left is kept for the next on its node. */
#include "alloc/thread/heap.h"

#include <errno.h>
#include <sys/single_threaded.h>

#include "alloc/pages/slab.h"
#include "alloc/sys/kernel.h"
#include "numa/topology.h"

#define ORPHAN_CHECKS 2  /* for each new heap, which keeps orphans fewer than threads */
#define FEW_HEAPS     16 /* cost less to lose than a call that an inherited filter may kill for */

heap no_heap;
THREAD_LOCAL heap *thread_heap = &no_heap;
THREAD_LOCAL heap *thread_fast_heap = &no_heap;
THREAD_LOCAL heap *thread_freeing_heap = &no_heap;
#ifdef ROOST_TALLY
THREAD_LOCAL sync_tally thread_tally;
#endif

static struct {
    lock lock;
    _Atomic(heap *) newest; /* the list only grows, so readers need no lock */
    atomic_uint thread_heaps;
    heap *idle[NODE_SLOTS];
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

void heap_set_shard(heap *h, shard *s)
{
    h->shard = s;
    h->home = s ? s->home : NULL;
    page shared = {.traced = UNTRACED, .sharers = s ? sharers_of_home(s->home) : NO_SHARERS};
    h->audience = shared.sharers != NO_SHARERS && !h->is_service ? shared.audience : 0;
}

/* A thread that allocates after its destructors have run exits without telling us. */
static heap *find_orphan(pid_t process)
{
    for (int i = 0; i < ORPHAN_CHECKS && registry.newest; i++) {
        heap *h = registry.next_to_check ? registry.next_to_check : registry.newest;
        registry.next_to_check = h->older;
        if (h->thread > 0 && h->process == process &&
            KERNEL(tgkill, process, h->thread, 0) == -ESRCH)
            return h;
    }
    return NULL;
}

static heap *add_heap(int node, bool is_service)
{
    heap *h = slab_alloc(sizeof *h);
    if (h) {
        h->is_service = is_service;
        h->node = node;
        registry.thread_heaps += !is_service;
        h->older = registry.newest;
        registry.newest = h;
    }
    return h;
}

heap *heap_claim(int node)
{
    /* The first thread's heap lasts as long as the process. */
    bool may_be_orphaned =
        !__libc_single_threaded &&
        (LOAD_RELAXED(registry.thread_heaps) >= FEW_HEAPS || !kernel_has_inherited_filter());
    pid_t process = may_be_orphaned ? (pid_t)KERNEL(getpid) : 0;
    pid_t thread = process > 0 ? (pid_t)KERNEL(gettid) : 0;
    lock_acquire(&registry.lock);
    heap *h = registry.idle[topology_slot_of(node)];
    if (h)
        registry.idle[topology_slot_of(node)] = h->next_idle;
    else if (thread <= 0 || !(h = find_orphan(process)))
        h = add_heap(node, false);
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
    h->process = -1;
    h->thread = 0;
    h->next_idle = registry.idle[topology_slot_of(h->node)];
    registry.idle[topology_slot_of(h->node)] = h;
    lock_release(&registry.lock);
}

heap *heap_create_service(shard *from)
{
    lock_acquire(&registry.lock);
    heap *h = add_heap(ANY_NODE, true);
    if (h)
        heap_set_shard(h, from);
    lock_release(&registry.lock);
    return h;
}
