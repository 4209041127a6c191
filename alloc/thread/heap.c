/* The life of heaps: attached to a thread at its first call, retired when it exits, then reused. */
#include "alloc/thread/heap.h"

#include <errno.h>
#include <pthread.h>

#include "alloc/pages/ledger.h"
#include "alloc/pages/slab.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/bin.h"
#include "alloc/thread/cache.h"
#include "alloc/thread/outbox.h"
#include "numa/topology.h"

#define ORPHAN_CHECKS 2 /* for each new heap, which keeps orphans fewer than threads */

heap no_heap;
THREAD_LOCAL heap *thread_heap = &no_heap;
THREAD_LOCAL heap *thread_fast_heap = &no_heap;
#ifdef ROOST_TALLY
THREAD_LOCAL sync_tally thread_tally;
#endif

static struct {
    lock lock;
    atomic_bool started;
    bool has_exit_key;
    pthread_key_t exit_key;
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

static void empty_out(heap *h)
{
    caches_flush(h);
    outbox_deliver(h);
    bins_abandon_all(h);
}

/* The argument is not trusted: glibc may pass on a value that an earlier thread set too late. */
static void on_thread_exit(void *unused)
{
    (void)unused;
    heap *h = thread_heap;
    if (h == &no_heap)
        return;
    thread_heap = thread_fast_heap = &no_heap;
    empty_out(h);
    lock_acquire(&registry.lock);
    h->thread = 0;
    h->next_idle = registry.idle;
    registry.idle = h;
    lock_release(&registry.lock);
}

void heap_start(void)
{
    if (likely(registry.started))
        return;
    lock_acquire(&registry.lock);
    if (!registry.started) {
        settings_load();
        ledger_open();
        registry.has_exit_key = pthread_key_create(&registry.exit_key, on_thread_exit) == 0;
        registry.started = true;
    }
    lock_release(&registry.lock);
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

static heap *claim_heap(void)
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

static int node_for_home(void)
{
    return settings.page_home == PAGE_HOME_SHARED ? ANY_NODE : topology_current_node();
}

heap *heap_attach(void)
{
    heap_start();
    heap *h = claim_heap();
    if (!h)
        return NULL;
    h->bytes_taken = 0;
    if (!h->home) {
        h->node = node_for_home();
        h->home = settings.page_home == PAGE_HOME_THREAD ? home_create(h->node)
                                                         : home_of_node(h->node, false);
    }
    thread_heap = h;
    thread_fast_heap = settings.profile.length > 0 ? &no_heap : h;
    if (!h->home) {
        on_thread_exit(NULL);
        return NULL;
    }
    heap_home(h);
    if (registry.has_exit_key) {
        int saved = errno;
        pthread_setspecific(registry.exit_key, h); /* may call calloc, which finds the heap */
        errno = saved;
    }
    return h;
}

home *heap_home(heap *h)
{
    if (h->is_service || settings.page_home != PAGE_HOME_NODE)
        return h->home;
    int node = topology_current_node();
    home *nearer = node != h->node ? home_of_node(node, false) : NULL;
    if (nearer) {
        empty_out(h);
        h->home = nearer;
        h->node = node;
    }
    return h->home;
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

/* The other threads' heaps stay as they were, as if those threads slept for ever. */
void heap_after_fork_in_child(void)
{
    if (thread_heap != &no_heap) {
        thread_heap->process = (pid_t)KERNEL(getpid);
        thread_heap->thread = (pid_t)KERNEL(gettid);
    }
}
