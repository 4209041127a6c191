/* The allocation lock, and stopping threads at the client's wish. */
#include "alloc/sys/lock.h"
#include "gc/libgc/compat.h"
#include "gc/roots/objects.h"
#include "gc/threads/pause.h"

static struct {
    int suspend_signal, restart_signal; /* only recorded; see gc/threads/stop.c */
    GC_on_thread_event_proc on_thread_event;
} client = {.suspend_signal = SIGPWR, .restart_signal = SIGXCPU};

ACCESSORS(GC_on_thread_event_proc, on_thread_event, client.on_thread_event)
GETTER(int, suspend_signal, client.suspend_signal)
GETTER(int, thr_restart_signal, client.restart_signal)

void GC_set_suspend_signal(int number)
{
    if (!compat.started)
        client.suspend_signal = number;
}

void GC_set_thr_restart_signal(int number)
{
    if (!compat.started)
        client.restart_signal = number;
}

void GC_alloc_lock(void)
{
    collector_lock();
}

void GC_alloc_unlock(void)
{
    collector_unlock();
}

void *GC_call_with_alloc_lock(GC_fn_type function, void *data)
{
    collector_lock();
    void *result = function(data);
    collector_unlock();
    return result;
}

/* ---- Every thread */

void world_report_threads(GC_EventType event)
{
    THREADS_FOR_EACH(t)
        if (client.on_thread_event && t->id && t->request && !t->request->parked)
            client.on_thread_event(event, (void *)t->handle);
}

static void stop_world(void *unused)
{
    (void)unused;
    if (!pause_begin(STOP_REGISTERED))
        compat_abort("GC_stop_world_external could not stop every thread");
}

void GC_stop_world_external(void)
{
    compat_start();
    objects_lock_and_call(stop_world, NULL);
    world_report_threads(GC_EVENT_THREAD_SUSPENDED);
}

void GC_start_world_external(void)
{
    world_report_threads(GC_EVENT_THREAD_UNSUSPENDED);
    pause_end();
    pause_release_spaces();
    collector_unlock();
}

/* ---- One thread. It cannot park itself, as parking needs the lock; so it waits blocked. */

static void *await_resumption(void *self)
{
    atomic_uint *asleep = &((gc_thread *)self)->asleep;
    while (*asleep)
        futex_wait(asleep, true, WAIT_FOREVER);
    return NULL;
}

typedef struct {
    pthread_t thread;
    bool failed;
} suspension;

static void suspend(void *argument)
{
    suspension *order = argument;
    gc_thread *t = thread_find(order->thread);
    if (t && t == thread_self())
        t->asleep = true;
    else if (t)
        order->failed = !pause_park(t);
}

void GC_suspend_thread(pthread_t thread)
{
    suspension order = {thread, false};
    objects_lock_and_call(suspend, &order);
    collector_unlock();
    if (order.failed)
        compat_warn("roost: thread %#lx could not be suspended\n", (GC_word)thread);
    if (thread_self() && pthread_equal(thread, pthread_self()))
        GC_do_blocking(await_resumption, thread_self());
}

void GC_resume_thread(pthread_t thread)
{
    collector_lock();
    gc_thread *t = thread_find(thread);
    if (t && t->request)
        pause_unpark(t);
    if (t && atomic_exchange(&t->asleep, false))
        futex_wake(&t->asleep, 1);
    collector_unlock();
}

int GC_is_thread_suspended(pthread_t thread)
{
    collector_lock();
    const gc_thread *t = thread_find(thread);
    bool suspended = t && (t->asleep || (t->request && t->request->parked));
    collector_unlock();
    return suspended;
}

/* ---- Our fork handlers are always installed, which leaves these nothing to do. */

void GC_set_handle_fork(int mode)
{
    (void)mode;
}

void GC_atfork_prepare(void)
{
}

SAME_AS(GC_atfork_parent, GC_atfork_prepare);
SAME_AS(GC_atfork_child, GC_atfork_prepare);
