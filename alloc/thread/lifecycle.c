/* A thread gets a heap at its first call, and empties it when it moves or exits. */
#include "alloc/thread/lifecycle.h"

#include <errno.h>
#include <pthread.h>

#include "alloc/pages/ledger.h"
#include "alloc/sys/environment.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/mode.h"
#include "alloc/thread/free_list.h"
#include "alloc/thread/homes.h"
#include "alloc/thread/recall.h"
#include "numa/topology.h"

/* Written once, under the lock of the heaps' registry. */
static struct {
    atomic_bool started;
    bool has_exit_key;
    pthread_key_t exit_key;
} lifecycle;

static THREAD_LOCAL bool thread_is_exiting;

static void detach(void)
{
    heap *h = thread_heap;
    if (h == &no_heap)
        return;
    thread_heap = thread_fast_heap = thread_freeing_heap = &no_heap;
    heap_empty_out(h);
    heap_retire(h);
}

/* The argument is not trusted: glibc may pass on a value that an earlier thread set too late. */
static void on_thread_exit(void *unused)
{
    (void)unused;
    thread_is_exiting = true;
    detach();
}

void heap_start(void)
{
    if (likely(lifecycle.started))
        return;
    lock_acquire(heap_registry_lock());
    if (!lifecycle.started) {
        settings_load();
        ledger_open();
        free_list_choose_key();
        lifecycle.has_exit_key = pthread_key_create(&lifecycle.exit_key, on_thread_exit) == 0;
        lifecycle.started = true;
    }
    lock_release(heap_registry_lock());
}

static int node_for_home(void)
{
    return settings.page_home == PAGE_HOME_SHARED ? ANY_NODE : topology_current_node();
}

heap *heap_attach(void)
{
    heap_start();
    heap *h = heap_claim();
    if (!h)
        return NULL;
    if (!h->home) {
        h->node = node_for_home();
        h->home =
            settings.page_home == PAGE_HOME_THREAD ? home_create(h->node) : home_of_node(h->node);
    }
    thread_heap = h;
    thread_fast_heap = active_mode.profiles ? &no_heap : h;
    thread_freeing_heap = thread_is_exiting ? &no_heap : h;
    if (!h->home) {
        detach();
        return NULL;
    }
    heap_home(h);
    if (lifecycle.has_exit_key) {
        int saved = errno;
        pthread_setspecific(lifecycle.exit_key, h); /* may call calloc, which finds the heap */
        errno = saved;
    }
    return h;
}

home *heap_home(heap *h)
{
    if (h->is_service || settings.page_home != PAGE_HOME_NODE)
        return h->home;
    int node = topology_current_node();
    home *nearer = node != h->node ? home_of_node(node) : NULL;
    if (nearer) {
        heap_empty_out(h);
        h->home = nearer;
        h->node = node;
    }
    return h->home;
}

/* The other threads' heaps stay as they were, as if those threads slept for ever. */
void heap_after_fork_in_child(void)
{
    recalls_after_fork_in_child();
    if (thread_heap->thread) {
        thread_heap->process = (pid_t)KERNEL(getpid);
        thread_heap->thread = (pid_t)KERNEL(gettid);
    }
}
