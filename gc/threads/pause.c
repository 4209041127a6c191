/* Decides whom to stop. The locks are taken first, so that no stopped thread holds one. */
#include "gc/threads/pause.h"

#include <signal.h>
#include <string.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "alloc/thread/freeze.h"
#include "gc/heap/collector_lock.h"
#include "gc/heap/space.h"
#include "gc/mark/workers.h"
#include "gc/threads/sharers.h"

/* A new thread may wait, with every signal blocked, for a lock that its stopped creator holds. So
 * we let everyone go and try again, waiting longer each time: about two seconds in all. */
#define FIRST_PATIENCE_NS   8000000U
#define MOST_SILENT_THREADS 100
#define LAST_PATIENCE_NS    1000000000U
#define MOST_IDLE_LISTINGS  4 /* that find nobody new, though somebody is missing */

typedef struct {
    pid_t self;
    size_t found;    /* in the last listing, that the earlier ones lacked */
    size_t unserved; /* for want of a request in reserve */
    pid_t silent;    /* a thread that did not answer */
    int refusal;     /* why it could not be signalled, if so */
    bool unlisted;
    bool miscounted;
    bool shares_memory;      /* with a process that runs on */
    bool hides_signal_stack; /* our own, which may be a block that only the kernel refers to */
} attempt;

static sigset_t mask_before_pause;
static bool signals_are_held;
static unsigned holds_on_spaces; /* the pause's, and those made inside it */

static void drop_locks_but_spaces(void)
{
    alloc_thaw();
    lock_release(workers_lock());
}

void pause_hold_spaces(void)
{
    collector_lock();
    if (holds_on_spaces++ == 0)
        spaces_lock();
}

void pause_release_spaces(void)
{
    if (--holds_on_spaces == 0)
        spaces_unlock();
    collector_unlock();
}

void pause_take_locks(void)
{
    pause_hold_spaces();
    lock_acquire(workers_lock());
    alloc_freeze();
}

void pause_drop_locks(void)
{
    drop_locks_but_spaces();
    pause_release_spaces();
}

static stop_request *add_request(task thread, attempt *try)
{
    stop_request *request = stop_add(thread);
    try->unserved += !request;
    return request;
}

/* The record of a thread that has gone without a word may have a live one's id. */
static void ask_registered(gc_thread *t, attempt *try)
{
    if (t->id == try->self)
        t->id = 0;
    else if (!(t->request = stop_find(t->id)) && (t->request = add_request((task){t->id, 0}, try)))
        stop_send(t->request);
}

static void ask_if_new(task thread, void *context)
{
    attempt *try = context;
    if (thread.id == try->self)
        return;
    stop_request *request = stop_find(thread.id);
    try->found += !request || request->thread.listed_as != thread.listed_as;
    if (request)
        request->thread.listed_as = thread.listed_as;
    else if ((request = add_request(thread, try)) && !workers_have_thread(thread.id) &&
             !task_is_known_deaf(thread))
        stop_send(request);
}

static bool went_well(const attempt *try)
{
    return !try->silent && !try->unserved && !try->unlisted && !try->miscounted &&
           !try->shares_memory;
}

static bool is_worth_another(const attempt *try)
{
    return !try->unlisted && !try->refusal && !try->hides_signal_stack && !try->shares_memory;
}

static void await_answers(attempt *try, uint64_t patience_ns)
{
    const stop_request *unanswered = stop_await_all(patience_ns);
    try->silent = unanswered ? unanswered->thread.id : 0;
    try->refusal = unanswered ? unanswered->refusal : 0;
}

static bool stands_still(const stop_request *request)
{
    return request->thread.listed_as &&
           (stop_has_stopped(request) || workers_have_thread(request->thread.id) ||
            task_state_of(request->thread) == TASK_DEAF);
}

/* No listing proves that, but the kernel's count does. Each thread that we set against the count
 * was listed before it was taken and is there afterwards, so it was one of those counted. */
static bool nobody_else_runs(void)
{
    size_t counted = tasks_count(), still = 1;
    for (const stop_request *request = stop_newest(); request; request = request->next)
        still += stands_still(request);
    return still == counted;
}

/* A thread may start another until it stops, so it can take several listings. */
static void stop_the_rest(attempt *try, uint64_t patience_ns)
{
    for (unsigned idle = 0; went_well(try) && !nobody_else_runs(); idle += !try->found) {
        try->miscounted = idle == MOST_IDLE_LISTINGS;
        try->found = 0;
        try->unlisted = !tasks_visit(ask_if_new, try);
        await_answers(try, patience_ns);
    }
}

static attempt stop_everyone(threads_to_stop which, uint64_t patience_ns)
{
    attempt try = {.self = (pid_t)KERNEL(gettid)};
    THREADS_FOR_EACH(t)
        if (t != thread_self() && t->id && !t->request && (which == STOP_ALL || !t->blocked))
            ask_registered(t, &try);
    await_answers(&try, patience_ns);
    if (which == STOP_ALL)
        stop_the_rest(&try, patience_ns);
    try.shares_memory = which == STOP_ALL && went_well(&try) && sharers_may_run();
    return try;
}

static void record_positions(void)
{
    THREADS_FOR_EACH(t) {
        if (!t->request)
            continue;
        /* Another thread may have its id. */
        if (!stop_has_stopped(t->request) ||
            t->request->position.thread_pointer != t->thread_pointer) {
            t->id = 0;
            continue;
        }
        t->position = t->blocked ? t->position : t->request->position;
        t->request->unregistered = t->blocked; /* it may be reading what could move */
    }
}

void pause_end(void)
{
    THREADS_FOR_EACH(t)
        if (t->request && !t->request->parked)
            t->request = NULL;
    stop_resume_all();
    if (!signals_are_held)
        return;
    /* At once: a thread that the program now suspends may hold a lock that we are about to need,
     * while the program waits for us to take the same signal. */
    signals_are_held = false;
    /* pthread_sigmask would unblock glibc's own signals, for which a thread of ours may wait. */
    KERNEL(rt_sigprocmask, SIG_SETMASK, &mask_before_pause, NULL, sizeof(uint64_t));
}

/* A handler that ran on this thread could change the heap too. Faults must still get through. */
static void hold_signals(void)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP, SIGSYS};
    sigset_t held;
    sigfillset(&held);
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        sigdelset(&held, faults[i]);
    pthread_sigmask(SIG_BLOCK, &held, &mask_before_pause);
    signals_are_held = true;
}

typedef struct {
    const char *name;
    bool failure_explained;
} purpose;

static void explain(const attempt *failed, purpose *job)
{
    if (job->failure_explained)
        return;
    job->failure_explained = true;
    if (failed->refusal)
        output_line("%s skipped: cannot signal thread %d: %s", job->name, failed->silent,
                    strerrordesc_np(failed->refusal));
    else if (failed->silent)
        output_line("%s skipped: thread %d could not be stopped in time", job->name,
                    failed->silent);
    else if (failed->hides_signal_stack)
        output_line("%s skipped: sigaltstack is forbidden", job->name);
    else if (failed->shares_memory)
        output_line("%s skipped: a process made by clone shares this one's memory", job->name);
    else if (failed->unlisted)
        output_line("%s skipped: cannot list threads in /proc/self/task", job->name);
    else if (failed->miscounted && !failed->unserved)
        output_line("%s skipped: some threads are missing from /proc/self/task", job->name);
    else
        output_line("%s skipped: out of memory", job->name);
}

static bool begin_for(purpose *job, threads_to_stop which)
{
    size_t expected = 0;
    THREADS_FOR_EACH(t)
        expected++;
    attempt try = {
        .hides_signal_stack = which == STOP_ALL && KERNEL(sigaltstack, NULL, &(stack_t){0}) != 0,
    };
    uint64_t patience_ns = FIRST_PATIENCE_NS;
    pid_t last_silent = 0;
    unsigned silent_threads = 0;
    while (patience_ns < 2 * LAST_PATIENCE_NS && is_worth_another(&try) && stop_reserve(expected)) {
        pause_take_locks(); /* first, as the holder of one may be waiting for us to take a signal */
        hold_signals();
        try = stop_everyone(which, patience_ns);
        drop_locks_but_spaces();
        if (went_well(&try)) {
            record_positions();
            return true;
        }
        pause_end();
        pause_release_spaces();
        /* Another silent thread means that the last one got through, and this one may as well. */
        if (try.miscounted ||
            (try.silent && (try.silent == last_silent || ++silent_threads > MOST_SILENT_THREADS)))
            patience_ns *= 2;
        /* Lets a silent thread's creator run, and the others go back into their waits: one that is
         * stopped on its way there would sleep through a signal of the program's. */
        if (is_worth_another(&try))
            futex_nap(patience_ns / 8);
        last_silent = try.silent;
        expected = try.unserved ? 2 * expected + try.unserved : expected;
    }
    explain(&try, job);
    return false;
}

bool pause_begin(threads_to_stop which)
{
    static purpose collection = {.name = "collection"};
    return begin_for(&collection, which);
}

bool pause_begin_for_compaction(void)
{
    static purpose compaction = {.name = "compaction"};
    return begin_for(&compaction, STOP_ALL);
}

bool pause_park(gc_thread *t)
{
    if (t->request || !stop_reserve(1))
        return t->request != NULL;
    pause_take_locks();
    stop_request *request = stop_add((task){t->id, 0});
    stop_send(request);
    request->parked = !stop_await_all(LAST_PATIENCE_NS) && stop_has_stopped(request);
    t->request = request;
    pause_end();
    pause_drop_locks();
    return t->request != NULL;
}

void pause_unpark(gc_thread *t)
{
    if (t->request)
        t->request->parked = false;
    pause_end();
}
