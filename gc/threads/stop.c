/* Threads are stopped with the signal by which glibc makes all threads follow setuid. glibc lets
 * no program block it, wait for it or handle it, so every thread can be reached and the program
 * keeps all of its own signals. What we did not send goes on to glibc's handler. */
#include "gc/threads/stop.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>

#include "alloc/sys/clock.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/lock.h"
#include "gc/heap/metadata.h"

#define STOP_SIGNAL   (__SIGRTMIN + 1)
#define STOP_CODE     SI_TIMER /* exec drops these if pending; any other would kill the new program */
#define SPINS         2000
#define NAP_NS        1000000U
#define HEAD_START_NS 20000000U
#define MOST_RESENDS  3

enum { IDLE = 0, ARRIVING = -1, STOPPED = -2 };

THREAD_LOCAL volatile signal_counts signals_taken;

static struct {
    _Atomic(signal_handler *) glibc_handler;
    stop_request *in_force, *spare;
    size_t spare_count, total_count;
    stop_request **buckets; /* of those in force, by thread id */
    size_t bucket_count;
    unsigned last_ticket;
    atomic_bool is_waiting;
    atomic_uint unanswered, departures; /* futexes */
    pid_t process;                      /* 0 until the first request of a round */
} stopper;

/* ---- In the thread that is stopped */

static void on_stop_signal(int number, siginfo_t *info, void *context)
{
    if (info->si_code != STOP_CODE || info->si_pid != KERNEL(getpid)) {
        stopper.glibc_handler(number, info, context);
        return;
    }
    signals_taken.stops++;
    stop_request *request = info->si_value.sival_ptr;
    int awaited = (int)KERNEL(gettid);
    if (!atomic_compare_exchange_strong(&request->state, &awaited, ARRIVING))
        return; /* the collector gave up on us */
    unsigned ticket = request->ticket;
    request->position = position_in_signal(context);
    request->blocked_signals = ((ucontext_t *)context)->uc_sigmask.__val[0];
    request->state = STOPPED;
    /* Only the last one wakes: the kernel may search all of the process's sleepers for that. */
    if (--stopper.unanswered == 0 && stopper.is_waiting)
        futex_wake(&stopper.unanswered, 1);
    for (unsigned seen; seen = stopper.departures, request->ticket == ticket;)
        futex_wait(&stopper.departures, seen, WAIT_FOREVER);
}

/* ---- In the thread that stops the others */

/* Many programs share one signal stack among their threads, for a crash handler, and stopping
 * them all on it would wreck it. But Go's stacks are too small for a signal; it shows by this. */
static bool handlers_need_signal_stack(void)
{
    kernel_action preemption = {0};
    KERNEL(rt_sigaction, SIGURG, NULL, &preemption, sizeof preemption.mask);
    return preemption.flags & SA_ONSTACK;
}

/* glibc installs its handler with the first thread, so before we have anyone to signal. */
static bool install_handler(void)
{
    kernel_action action = {0};
    KERNEL(rt_sigaction, STOP_SIGNAL, NULL, &action, sizeof action.mask);
    if (action.handler == on_stop_signal || !(action.flags & SA_SIGINFO))
        return action.handler == on_stop_signal;
    stopper.glibc_handler = action.handler;
    action.handler = on_stop_signal;
    if (!handlers_need_signal_stack())
        action.flags &= ~(unsigned long)SA_ONSTACK;
    action.mask = UINT64_MAX; /* no handler of the program may run on a stopped thread */
    return KERNEL(rt_sigaction, STOP_SIGNAL, &action, NULL, sizeof action.mask) == 0;
}

static void add_spare(stop_request *request)
{
    request->next = stopper.spare;
    stopper.spare = request;
    stopper.spare_count++;
}

static stop_request **bucket_of(pid_t thread)
{
    return &stopper.buckets[(size_t)thread % stopper.bucket_count];
}

static void add_to_bucket(stop_request *request)
{
    request->next_in_bucket = *bucket_of(request->thread.id);
    *bucket_of(request->thread.id) = request;
}

static void fill_buckets(void)
{
    for (size_t i = 0; i < stopper.bucket_count; i++)
        stopper.buckets[i] = NULL;
    for (stop_request *request = stopper.in_force; request; request = request->next)
        add_to_bucket(request);
}

bool stop_reserve(size_t count)
{
    for (; stopper.spare_count < count; stopper.total_count++) {
        stop_request *request = metadata_alloc_zeroed(sizeof *request);
        if (!request)
            return false;
        add_spare(request);
    }
    if (stopper.total_count <= stopper.bucket_count)
        return true;
    size_t bucket_count = 2 * stopper.total_count + 1;
    stop_request **buckets = metadata_alloc(bucket_count * sizeof(stop_request *));
    if (!buckets)
        return false;
    metadata_free(stopper.buckets);
    stopper.buckets = buckets;
    stopper.bucket_count = bucket_count;
    fill_buckets();
    return true;
}

stop_request *stop_add(task thread)
{
    stop_request *request = stopper.spare;
    if (!request)
        return NULL;
    stopper.spare = request->next;
    stopper.spare_count--;
    request->next = stopper.in_force;
    stopper.in_force = request;
    request->thread = thread;
    request->refusal = 0;
    request->unregistered = true;
    add_to_bucket(request);
    return request;
}

stop_request *stop_find(pid_t thread)
{
    stop_request *request = stopper.in_force ? *bucket_of(thread) : NULL;
    while (request && request->thread.id != thread)
        request = request->next_in_bucket;
    return request;
}

/* False if the thread is on its way after all. */
static bool withdraw(stop_request *request)
{
    int awaited = request->thread.id;
    if (!atomic_compare_exchange_strong(&request->state, &awaited, IDLE))
        return awaited == IDLE;
    stopper.unanswered--;
    return true;
}

static void send_signal(stop_request *request)
{
    if (!stopper.process && install_handler())
        stopper.process = (pid_t)KERNEL(getpid);
    siginfo_t info = {.si_signo = STOP_SIGNAL, .si_code = STOP_CODE};
    info.si_pid = stopper.process;
    info.si_value.sival_ptr = request;
    request->refusal =
        (int)-KERNEL(rt_tgsigqueueinfo, stopper.process, request->thread.id, STOP_SIGNAL, &info);
    if (request->refusal == ESRCH)
        withdraw(request);
}

void stop_send(stop_request *request)
{
    request->ticket = ++stopper.last_ticket;
    stopper.unanswered++;
    request->state = request->thread.id;
    send_signal(request);
}

typedef struct {
    uint64_t patience_ns;
    uint64_t last_progress;
    int spins;
} waiting;

static bool await_answer(stop_request *request, waiting *wait)
{
    for (int resends = 0;;) {
        unsigned seen = stopper.unanswered;
        int state = request->state;
        if (state == STOPPED || state == IDLE)
            return true;
        if (wait->spins < SPINS) {
            wait->spins++;
            spin_pause();
            continue;
        }
        stopper.is_waiting = true;
        futex_wait(&stopper.unanswered, seen, NAP_NS);
        stopper.is_waiting = false;
        if (stopper.unanswered != seen || !wait->last_progress)
            wait->last_progress = clock_ns();
        else if (task_state_of(request->thread) != TASK_RUNS)
            withdraw(request);
        else if (request->refusal ? resends++ == MOST_RESENDS
                                  : clock_ns() - wait->last_progress > wait->patience_ns)
            return false;
        else if (request->refusal) /* the user's queue of signals may have room by now */
            send_signal(request);
    }
}

const stop_request *stop_await_all(uint64_t patience_ns)
{
    waiting wait = {.patience_ns = patience_ns};
    for (stop_request *request = stopper.in_force; request; request = request->next)
        if (!await_answer(request, &wait))
            return request;
    return NULL;
}

bool stop_has_stopped(const stop_request *request)
{
    return request->state == STOPPED;
}

stop_request *stop_newest(void)
{
    return stopper.in_force;
}

static bool has_signal_for(const stop_request *request)
{
    uint64_t pending = 0;
    KERNEL(rt_sigpending, &pending, sizeof pending);
    return pending & ~request->blocked_signals;
}

/* Linux gives a signal for the process to the main thread if it can, and programs count on that.
 * One that came during the stop would go to whichever thread ran first. */
static void let_main_thread_take_signals(void)
{
    stop_request *request = stop_find(stopper.process);
    if (!request || request->parked || !stop_has_stopped(request) || !has_signal_for(request))
        return;
    request->ticket = 0;
    stopper.departures++;
    futex_wake(&stopper.departures, INT_MAX);
    for (uint64_t start = clock_ns();
         has_signal_for(request) && clock_ns() - start < HEAD_START_NS;)
        KERNEL(sched_yield);
}

void stop_resume_all(void)
{
    let_main_thread_take_signals();
    bool any = false;
    for (stop_request **link = &stopper.in_force, *request; (request = *link);) {
        if (request->parked) {
            link = &request->next;
            continue;
        }
        while (!withdraw(request) && request->state != STOPPED)
            KERNEL(sched_yield);
        request->state = IDLE;
        request->ticket = 0;
        *link = request->next;
        add_spare(request);
        any = true;
    }
    fill_buckets();
    stopper.process = 0;
    stopper.departures++;
    if (any)
        futex_wake(&stopper.departures, INT_MAX);
}

void stop_after_fork_in_child(void)
{
    for (stop_request *request = stopper.in_force; request; request = request->next)
        request->parked = false;
    stop_resume_all();
    stopper.unanswered = 0; /* a thread may have been cut off as it answered */
}
