/* The wrappers of pthread calls. A thread's argument and result are roots while only libc has them.
 */
#include "gc/libgc/compat.h"

#include "alloc/sys/lock.h"
#include "gc/heap/table.h"
#include "gc/threads/threads.h"

/* On the creator's stack, until the new thread is registered and has read it. */
typedef struct {
    void *(*start)(void *);
    void *argument;
    atomic_uint taken;
} launch;

/* libc may give a joined thread's handle to a new one before the joiner has told us. So the tag
 * counts the threads that have ended with this handle and this result. */
typedef struct {
    table_entry thread;
    void *result;
} thread_result;

/* Under the collector's lock. */
static table results = {.entry_size = sizeof(thread_result)};

void thread_results_mark(marker *m)
{
    TABLE_FOR_EACH(thread_result, entry, &results)
        mark_word(m, entry->result, ALLOW_INTERIOR);
}

static bool is_detached(void)
{
    pthread_attr_t attributes;
    int state = PTHREAD_CREATE_JOINABLE;
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getdetachstate(&attributes, &state);
        pthread_attr_destroy(&attributes);
    }
    return state == PTHREAD_CREATE_DETACHED;
}

static void *keep_result(void *result)
{
    if (!GC_is_heap_ptr(result) || is_detached())
        return result;
    void *key = (void *)pthread_self();
    collector_lock();
    thread_result *entry = table_find(&results, key);
    if (!entry && !(entry = table_add(&results, key)))
        GC_abort_on_oom();
    entry->thread.tag =
        entry->thread.tag > 0 && entry->result == result ? entry->thread.tag + 1 : 1;
    entry->result = result;
    collector_unlock();
    return result;
}

/* With no `result`, whatever the thread has left. */
static void drop_result(pthread_t thread, void *const *result)
{
    collector_lock();
    thread_result *entry = table_find(&results, (void *)thread);
    if (entry && (!result || (entry->result == *result && --entry->thread.tag == 0)))
        table_remove(&results, entry);
    collector_unlock();
}

static void *run_registered(void *context)
{
    launch *order = context;
    if (!thread_adopt())
        GC_abort_on_oom();
    void *(*start)(void *) = order->start;
    void *argument = order->argument;
    order->taken = true;
    futex_wake(&order->taken, 1);
    return keep_result(start(argument));
}

int GC_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *),
                      void *argument)
{
    GC_start_mark_threads();
    launch order = {start, argument, false};
    int error = pthread_create(thread, attributes, run_registered, &order);
    while (!error && !order.taken)
        futex_wait(&order.taken, false, WAIT_FOREVER);
    return error;
}

void GC_pthread_exit(void *result)
{
    pthread_exit(keep_result(result));
}

int GC_pthread_join(pthread_t thread, void **result)
{
    void *returned;
    int error = pthread_join(thread, &returned);
    if (error)
        return error;
    if (result)
        *result = returned;
    drop_result(thread, &returned);
    return 0;
}

int GC_pthread_detach(pthread_t thread)
{
    drop_result(thread, NULL);
    return pthread_detach(thread);
}

int GC_pthread_cancel(pthread_t thread)
{
    return pthread_cancel(thread);
}

/* Nothing can block the signal that we use; the one that the client knows of stays open too. */
int GC_pthread_sigmask(int how, const sigset_t *set, sigset_t *old_set)
{
    if (!set || how == SIG_UNBLOCK)
        return pthread_sigmask(how, set, old_set);
    sigset_t allowed = *set;
    sigdelset(&allowed, GC_get_suspend_signal());
    return pthread_sigmask(how, &allowed, old_set);
}

/* A collection holds the loader's list, so the two need no other guard. */
void *GC_dlopen(const char *path, int mode)
{
    return dlopen(path, mode);
}
