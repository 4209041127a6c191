/* The thread keeps out of the program's way. It waits for a signal only if requests may come, and
 * otherwise on a futex, which every sandbox allows. */
#include "gc/process/background.h"

#include <dlfcn.h>
#include <errno.h>
#include <linux/capability.h>
#include <pthread.h>
#include <string.h>

#include "alloc/sys/clock.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "alloc/sys/settings.h"
#include "alloc/sys/vm.h"
#include "gc/heap/collector_lock.h"
#include "gc/inspect/busy.h"
#include "gc/inspect/inspector.h"
#include "gc/inspect/trigger_listener.h"
#include "gc/inspect/trigger_request.h"
#include "gc/mark/own_thread.h"
#include "gc/process/idle_purge.h"

#define PURGE_THREAD_NAME "roost-purge"
#define START_PATIENCE_NS (5000 * NS_PER_MS) /* a filter that we cannot see may have killed it */

static struct {
    lock changing;               /* held to start, rouse or end the thread, or change its jobs */
    atomic_bool purges, reports; /* its jobs */
    _Atomic pid_t process;       /* that has the thread, or 0; a child of vfork or clone has not */
    pthread_t handle;            /* under the lock */
    atomic_uint id;              /* a futex; 0 until the thread is ready */
    atomic_bool takes_signal;    /* which would kill the process until the thread has blocked it */
    atomic_bool retiring;        /* the thread clears it as it agrees to end */
    atomic_uint news;            /* a futex; changes when the thread should look at all this */
    _Atomic uint64_t purge_runs;
} background;

/* Found once, since a child of fork must keep out of the loader. */
static struct {
    atomic_uint *_Atomic thread_count; /* the thread that takes it to 0 calls exit */
    atomic_size_t stack_bytes;         /* for our thread; 0 until both are known */
} glibc;

/* ---- In the thread */

/* Gives the time at which to purge next. */
static uint64_t purge_if_asked(void)
{
    if (!background.purges)
        return WAIT_FOREVER;
    uint64_t sleep_ms = idle_purge();
    background.purge_runs++;
    return sleep_ms == PURGE_NEVER ? WAIT_FOREVER : clock_ns() + sleep_ms * NS_PER_MS;
}

static void give_up_reports(void)
{
    background.reports = background.takes_signal = false;
    own_thread_name(PURGE_THREAD_NAME);
    output_line("%s only at exit: cannot wait for a signal", inspector.promise);
}

static void await_news(unsigned seen, uint64_t deadline_ns, void *stack_pointer)
{
    if (!background.takes_signal)
        futex_wait(&background.news, seen,
                   deadline_ns == WAIT_FOREVER ? WAIT_FOREVER : excess(deadline_ns, clock_ns()));
    else if (!listener_serve(deadline_ns, stack_pointer))
        give_up_reports();
}

static void *serve(void *reports)
{
    if (reports)
        listener_begin();
    else
        own_thread_name(PURGE_THREAD_NAME);
    background.id = (unsigned)KERNEL(gettid);
    futex_wake(&background.id, 1);
    background.takes_signal = reports;
    for (unsigned seen; seen = background.news, !atomic_exchange(&background.retiring, false);) {
        uint64_t due_ns = purge_if_asked();
        while (background.news == seen && clock_ns() < due_ns)
            await_news(seen, due_ns, __builtin_frame_address(0));
    }
    return NULL;
}

/* ---- Starting and ending it */

/* In a child of fork, glibc hands out the stacks of the parent's threads again, by best fit. With a
 * size of its own, our thread gets its old one, and overwrites no root of the program's. */
static size_t unusual_stack_size(void)
{
    pthread_attr_t attributes;
    size_t usual = 0;
    pthread_attr_init(&attributes);
    pthread_attr_getstacksize(&attributes, &usual);
    pthread_attr_destroy(&attributes);
    return usual + 3 * vm_page_size();
}

/* Not under our lock, which a constructor may want while it holds the loader's. */
static void learn_about_glibc(void)
{
    if (glibc.stack_bytes)
        return;
    glibc.thread_count = dlsym(RTLD_DEFAULT, "__nptl_nthreads");
    glibc.stack_bytes = unusual_stack_size();
}

static void add_to_thread_count(int threads)
{
    if (glibc.thread_count)
        *glibc.thread_count += (unsigned)threads;
}

static bool has_thread(void)
{
    pid_t process = background.process;
    return process && process == kernel_process_id();
}

static bool has_job(void)
{
    return background.purges || background.reports;
}

/* The program's next step may be a filter that forbids the calls with which a thread begins. */
static void await_ready(void)
{
    for (uint64_t start = clock_ns(); !background.id && clock_ns() - start < START_PATIENCE_NS;)
        futex_wait(&background.id, 0, START_PATIENCE_NS);
}

/* Gives 0 or an error number. */
static int start_thread(void)
{
    kernel_has_inherited_filter(); /* which opens a file, as the thread must not */
    background.id = 0;
    background.retiring = background.takes_signal = false;
    int error = own_thread_start(&background.handle, serve, (void *)(uintptr_t)background.reports,
                                 glibc.stack_bytes);
    background.process = error ? 0 : kernel_process_id();
    if (error)
        return error;
    add_to_thread_count(-1); /* the process ends with the last of its own threads */
    await_ready();
    return 0;
}

static void start_thread_or_explain(void)
{
    int error = start_thread();
    if (error && background.reports)
        output_line("%s only at exit: cannot start a thread: %s", inspector.promise,
                    strerrordesc_np(error));
    else if (error)
        output_line("no purging while the program is idle: cannot start a thread: %s",
                    strerrordesc_np(error));
}

/* False if the thread may sleep on. */
static bool rouse(void)
{
    background.news++;
    futex_wake(&background.news, 1);
    if (!background.takes_signal)
        return true;
    long sent = KERNEL(tgkill, background.process, background.id, REQUEST_SIGNAL);
    return sent == 0 || sent == -ESRCH;
}

/* False if the thread cannot be told. */
static bool end_thread(void)
{
    /* One for glibc to take off as the thread ends. The other keeps it from calling exit if the
     * count is 0 already, as when an exit handler has brought us here. */
    add_to_thread_count(2);
    background.retiring = true;
    bool ends = rouse() || !atomic_exchange(&background.retiring, false);
    if (ends) {
        pthread_join(background.handle, NULL);
        while (KERNEL(tgkill, background.process, background.id, 0) == 0)
            futex_nap(NS_PER_MS / 10); /* the kernel counts it for a little longer */
    }
    add_to_thread_count(ends ? -1 : -2);
    return ends;
}

typedef struct {
    int error_number, cancel_state;
} callers_state;

static callers_state begin_change(void)
{
    callers_state saved = {.error_number = errno};
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &saved.cancel_state);
    inspection_busy++;
    lock_acquire(&background.changing);
    return saved;
}

static void end_change(callers_state saved)
{
    lock_release(&background.changing);
    inspection_busy--;
    pthread_setcancelstate(saved.cancel_state, NULL);
    errno = saved.error_number;
}

/* ---- What the settings ask for */

static void start_in_this_process(void)
{
    callers_state saved = begin_change();
    if (has_thread()) /* an earlier constructor or fork handler has asked for purging */
        end_thread();
    background.reports = listener_is_wanted();
    listener_start_interval();
    if (has_job())
        start_thread_or_explain();
    end_change(saved);
}

void background_start(void)
{
    if (!settings.background && !listener_is_wanted())
        return;
    learn_about_glibc();
    if (settings.background)
        background.purges = true;
    if (pthread_atfork(NULL, NULL, start_in_this_process) != 0)
        output_line("a child of fork will have no background thread: out of memory");
    start_in_this_process();
}

void background_after_fork_in_child(void)
{
    if (!glibc.stack_bytes)
        return; /* there has never been a thread, and writing would copy a page */
    background.changing = (lock){0};
    background.process = 0;
    background.reports = false;
    background.purges = background.purges && settings.background;
}

/* ---- What the program asks for */

static bool follow_jobs(void)
{
    if (!has_thread())
        return !background.purges || start_thread() == 0;
    if (has_job())
        return rouse() || !background.purges;
    if (end_thread())
        background.process = 0;
    return !background.process;
}

bool background_set_purging(bool purging)
{
    if (!purging && !background.purges)
        return true;
    learn_about_glibc();
    callers_state saved = begin_change();
    bool before = atomic_exchange(&background.purges, purging);
    bool done = follow_jobs();
    if (!done)
        background.purges = before;
    end_change(saved);
    return done;
}

bool background_is_purging(void)
{
    return background.purges && has_thread();
}

uint64_t background_purge_runs(void)
{
    return background.purge_runs;
}

void background_purge_soon(void)
{
    if (!background_is_purging())
        return;
    callers_state saved = begin_change();
    if (has_thread())
        rouse();
    end_change(saved);
}

/* ---- Following the program into a sandbox */

static bool has_callers_capabilities(pid_t thread)
{
    struct __user_cap_header_struct own = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_header_struct other = {_LINUX_CAPABILITY_VERSION_3, thread};
    struct __user_cap_data_struct sets[2][_LINUX_CAPABILITY_U32S_3] = {0};
    return KERNEL(capget, &own, sets[0]) != 0 || KERNEL(capget, &other, sets[1]) != 0 ||
           memcmp(sets[0], sets[1], sizeof sets[0]) == 0;
}

/* If no signal can be sent to end the thread, glibc cannot make it follow either. */
static void replace_unless(bool suits(pid_t thread))
{
    if (!has_thread() || inspection_busy || collector_lock_is_mine())
        return;
    callers_state saved = begin_change();
    if (has_thread() && !(suits && suits((pid_t)background.id)) && end_thread())
        start_thread_or_explain();
    end_change(saved);
}

/* A thread cannot be given capabilities, but a new one inherits them. */
void background_match_capabilities(void)
{
    replace_unless(has_callers_capabilities);
}

void background_replace(void)
{
    replace_unless(NULL);
}
