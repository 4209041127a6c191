/* A thread gets a heap at its first call, and empties it when it moves or exits. */
#include "alloc/thread/lifecycle.h"

#include <errno.h>
#include <pthread.h>

#include "alloc/pages/ledger.h"
#include "alloc/pages/purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/environment.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/mode.h"
#include "alloc/thread/free_list.h"
#include "alloc/thread/homes.h"
#include "alloc/thread/recall.h"

/* A move costs the thread its caches and pages. One that keeps moving is followed only so often,
 * and meanwhile keeps the home that it has. */
#define MOVE_GAP_MS 2
#define MOVE_BURST  16

/* Written once, under the lock of the heaps' registry. */
static struct {
    atomic_bool started;
    bool has_exit_key;
    pthread_key_t exit_key;
} lifecycle;

static THREAD_LOCAL bool thread_is_exiting;
static THREAD_LOCAL uint64_t moves_paid_off_ms;

static void detach(void)
{
    heap *h = thread_heap;
    if (h == &no_heap)
        return;
    thread_heap = thread_fast_heap = thread_freeing_heap = &no_heap;
    heap_empty_out(h);
    shard_leave(h->shard);
    heap_set_shard(h, NULL);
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
    if (likely(!topology_is_numa()) || settings.page_home == PAGE_HOME_SHARED)
        return ANY_NODE;
    topology_refresh_by_clock(clock_coarse_ms());
    return topology_current_node();
}

heap *heap_attach(void)
{
    heap_start();
    int node = node_for_home();
    heap *h = heap_claim(node);
    if (!h)
        return NULL;
    if (!h->shard) /* an orphan still has one */
        heap_set_shard(h, shard_join(node));
    if (!h->shard) {
        heap_retire(h);
        return NULL;
    }
    thread_heap = h;
    thread_fast_heap = active_mode.profiles ? &no_heap : h;
    thread_freeing_heap = thread_is_exiting ? &no_heap : h;
    heap_follow_thread(h);
    if (lifecycle.has_exit_key) {
        int saved = errno;
        pthread_setspecific(lifecycle.exit_key, h); /* may call calloc, which finds the heap */
        errno = saved;
    }
    return h;
}

static bool may_move_now(void)
{
    uint64_t now_ms = clock_coarse_ms();
    if (moves_paid_off_ms >= now_ms + MOVE_BURST * MOVE_GAP_MS)
        return false;
    moves_paid_off_ms = max_size(moves_paid_off_ms, now_ms) + MOVE_GAP_MS;
    return true;
}

void heap_move_to_thread(heap *h)
{
    int node = node_for_home();
    shard *nearer = node != h->home->node && may_move_now() ? shard_join(node) : NULL;
    if (!nearer)
        return;
    heap_empty_out(h);
    shard_leave(h->shard);
    heap_set_shard(h, nearer);
}

/* The other threads' heaps stay as they were, as if those threads slept for ever. */
void heap_after_fork_in_child(void)
{
    recalls_after_fork_in_child();
    purge_after_fork_in_child();
    if (thread_heap->thread) {
        thread_heap->process = (pid_t)KERNEL(getpid);
        thread_heap->thread = (pid_t)KERNEL(gettid);
    }
}
