/* Adopting threads, and noticing that they have gone. */
#include "gc/threads/threads.h"

#include <errno.h>
#include <limits.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/vm.h"
#include "gc/heap/collector_lock.h"
#include "gc/heap/metadata.h"
#include "gc/mark/workers.h"

list all_threads;
static _Atomic pid_t process;

static struct {
    bool made;
    pthread_key_t key;
} exit_notice;

static void forget(gc_thread *t)
{
    list_remove(&all_threads, &t->link);
    cursors_close(&t->cursors);
    metadata_free(t);
}

void threads_forget_gone(void)
{
    THREADS_FOR_EACH(t)
        if (t->id == 0)
            forget(t);
}

bool threads_are_in_this_process(void)
{
    return LOAD_RELAXED(process) == KERNEL(getpid);
}

bool threads_were_ever_adopted(void)
{
    return LOAD_RELAXED(process) != 0;
}

/* One that was adopted late in its exit has gone without a word. */
static bool any_thread_is_left(void)
{
    THREADS_FOR_EACH(t) {
        if (t->id && KERNEL(tgkill, LOAD_RELAXED(process), t->id, 0) != -ESRCH)
            return true;
        forget(t);
    }
    return false;
}

void thread_leave(void)
{
    gc_thread *self = thread_self();
    if (!self)
        return;
    collector_lock();
    thread_cursors = &no_cursors;
    forget(self);
    if (threads_are_in_this_process() && !any_thread_is_left())
        workers_stop();
    collector_unlock();
}

/* Other keys' destructors may still use traced blocks, so we stay until the last round. */
static void on_thread_exit(void *token)
{
    gc_thread *self = thread_self();
    if (self && self->blocked) { /* it was cancelled, or left by pthread_exit */
        collector_lock();
        self->blocked = false;
        collector_unlock();
    }
    if (self && ++self->exit_rounds < PTHREAD_DESTRUCTOR_ITERATIONS)
        pthread_setspecific(exit_notice.key, token);
    else
        thread_leave();
}

span thread_find_stack(void)
{
    /* glibc reads /proc to answer for the main thread. */
    span above_us = {__builtin_frame_address(0), main_stack_end};
    if (KERNEL(gettid) == KERNEL(getpid) && above_us.start < above_us.end && vm_is_mapped(above_us))
        return (span){NULL, main_stack_end};
    pthread_attr_t attributes;
    void *start = NULL;
    size_t size = 0;
    int saved = errno;
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &start, &size);
        pthread_attr_destroy(&attributes);
    }
    errno = saved;
    span stack = {start, start ? (char *)start + size : NULL};
    bool is_main = start ? span_holds(stack, main_stack_end) : KERNEL(gettid) == KERNEL(getpid);
    return is_main ? (span){NULL, main_stack_end} : stack;
}

gc_thread *thread_adopt(void)
{
    if (likely(thread_self()))
        return thread_self();
    gc_thread *self = metadata_alloc_zeroed(sizeof *self);
    if (!self)
        return NULL;
    self->id = (pid_t)KERNEL(gettid);
    self->handle = pthread_self();
    self->thread_pointer = __builtin_thread_pointer();
    /* When all mappings are roots we need no bounds, and may be inside pthread_getattr_np. */
    if (!active_mode.traces_malloc && !(self->stack = thread_find_stack()).end) {
        metadata_free(self);
        return NULL;
    }
    collector_lock();
    THREADS_FOR_EACH(t)
        if (t->id == self->id || t->thread_pointer == self->thread_pointer)
            forget(t); /* it allocated too late in its exit to tell us */
    if (!all_threads.first)
        STORE_RELAXED(process, (pid_t)KERNEL(getpid));
    list_append(&all_threads, &self->link);
    thread_cursors = &self->cursors;
    if (!exit_notice.made)
        exit_notice.made = pthread_key_create(&exit_notice.key, on_thread_exit) == 0;
    bool can_notice_exit = exit_notice.made;
    collector_unlock();
    if (can_notice_exit)
        pthread_setspecific(exit_notice.key, &exit_notice);
    return self;
}

gc_thread *thread_find(pthread_t handle)
{
    THREADS_FOR_EACH(t)
        if (t->id && pthread_equal(t->handle, handle))
            return t;
    return NULL;
}

void threads_after_fork_in_child(void)
{
    if (all_threads.first)
        STORE_RELAXED(process, (pid_t)KERNEL(getpid));
    THREADS_FOR_EACH(t) {
        t->id = t == thread_self() ? (pid_t)KERNEL(gettid) : 0;
        t->request = NULL;
    }
}
