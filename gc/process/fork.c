/* The forking thread holds every lock of ours, so the child inherits none half-way. */
#include "gc/process/fork.h"

#include <pthread.h>
#include <sys/single_threaded.h>

#include "alloc/pages/advice.h"
#include "alloc/sys/held.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/quota.h"
#include "alloc/thread/lifecycle.h"
#include "gc/heap/collector_lock.h"
#include "gc/mark/workers.h"
#include "gc/process/background.h"
#include "gc/roots/loader_list.h"
#include "gc/roots/objects.h"
#include "gc/roots/written_memory.h"
#include "gc/threads/pause.h"
#include "gc/threads/sharers.h"

/* glibc takes its list of streams after our handler. A thread may hold that list while it waits
 * for a stream whose user is in malloc, so we must take the list first, as glibc's malloc does. */
void stream_list_lock(void) __asm__("_IO_list_lock");
void stream_list_unlock(void) __asm__("_IO_list_unlock");
void stream_list_reset(void) __asm__("_IO_list_resetlock");

/* A lone thread has nobody to wait for, and may fork from a signal handler inside malloc. */
static THREAD_LOCAL bool took_locks;

/* A client's callback may close a stream under the collector's lock, so we never sleep on that lock
 * while we hold the list. */
static void lock_streams_and_collector(void)
{
    for (stream_list_lock(); !collector_try_lock(); stream_list_lock()) {
        stream_list_unlock();
        collector_lock();
        collector_unlock();
    }
}

static void before_fork(void)
{
    took_locks = !__libc_single_threaded;
    if (!took_locks)
        return;
    lock_streams_and_collector();
    objects_before_fork();
    pause_take_locks();
}

static void drop_locks(bool in_child)
{
    if (!took_locks)
        return;
    pause_drop_locks();
    objects_after_fork(in_child);
    collector_unlock();
    (in_child ? stream_list_reset : stream_list_unlock)();
}

static void in_parent(void)
{
    drop_locks(false);
}

static void in_child(void)
{
    advice_after_fork_in_child();
    background_after_fork_in_child();
    held_after_fork_in_child();
    quota_after_fork_in_child();
    heap_after_fork_in_child();
    threads_after_fork_in_child();
    sharers_after_fork_in_child();
    written_memory_after_fork_in_child();
    if (took_locks) {
        workers_after_fork_in_child();
        stop_after_fork_in_child();
    }
    drop_locks(true);
    if (!active_mode.traces_malloc && threads_were_ever_adopted())
        loader_list_recover_in_child();
}

void fork_handlers_install(void)
{
    static atomic_bool installed;
    if (atomic_exchange(&installed, true))
        return;
    loader_list_find_lock(); /* by the time of a fork, another thread may hold it for good */
    pthread_atfork(before_fork, in_parent, in_child);
}
