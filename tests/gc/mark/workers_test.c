/* The collector's threads and signals stay out of the program's way. */
#include "tests/gc/support/large_heap.h"
#include "tests/support/child.h"

#include <dlfcn.h>
#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

FRESH_TEST(a_tiny_live_set_under_heavy_churn_starts_no_mark_worker, TWO_MARKERS)
{
    GC_allow_register_threads();
    fill(roots, survivor);
    churn(256 * MIB, 100);
    check_fates();
    assert_int_equal(process_threads(), 1);
}

static void keep_to_one_cpu(const char *variant)
{
    (void)variant;
    process_run_on(sched_getcpu());
}

FRESH_TEST(an_affinity_of_one_cpu_starts_no_mark_worker, .before_exec = keep_to_one_cpu)
{
    collect_large_heap();
    assert_int_equal(process_threads(), 1);
}

/* The files are mocks, in mounts that only this process sees. */
static void mock_cpu_quota(const char *microseconds)
{
    if ((unshare(CLONE_NEWNS) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) ||
        mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
        mount("mock", "/sys/fs/cgroup", "tmpfs", 0, NULL) != 0)
        fresh_skip("cannot mount a mock cgroup");
    FILE *limit = fopen("/sys/fs/cgroup/cpu.max", "w");
    FILE *membership = fopen("/sys/fs/cgroup/membership", "w");
    if (!limit || !membership)
        fresh_skip("cannot mount a mock cgroup");
    assert_true(fprintf(limit, "%s 100000\n", microseconds) > 0 && fclose(limit) == 0);
    assert_true(fputs("0::/\n", membership) >= 0 && fclose(membership) == 0);
    if (mount("/sys/fs/cgroup/membership", "/proc/self/cgroup", NULL, MS_BIND, NULL) != 0)
        fresh_skip("cannot mount a mock cgroup");
}

FRESH_TEST(a_quota_of_one_cpu_starts_no_mark_worker, .before_init = true)
{
    mock_cpu_quota("100000");
    GC_INIT();
    collect_large_heap();
    assert_int_equal(process_threads(), 1);
}

FRESH_TEST(a_quota_of_two_cpus_starts_a_mark_worker, .before_init = true)
{
    mock_cpu_quota("200000");
    GC_INIT();
    start_mark_workers();
    assert_int_equal(process_threads(), 2);
}

FRESH_TEST(a_limit_of_one_marker_starts_no_other, .under = "ROOST_MARKERS=1")
{
    collect_large_heap();
    assert_int_equal(process_threads(), 1);
}

static bool refusing_threads;
static int threads_refused;

int create_thread(void *thread, void *attributes, void *start,
                  void *argument) __asm__("pthread_create");

__attribute__((visibility("default"))) int create_thread(void *thread, void *attributes,
                                                         void *start, void *argument)
{
    if (refusing_threads) {
        threads_refused++;
        return EAGAIN;
    }
    __typeof__(create_thread) *next = dlsym(RTLD_NEXT, "pthread_create");
    return next(thread, attributes, start, argument);
}

FRESH_TEST(a_mark_worker_that_is_refused_is_asked_for_seldom_but_again, TWO_MARKERS)
{
    refusing_threads = true;
    static void *volatile ballast; /* enough to want markers, and quick to mark 300 times */
    ballast = GC_malloc(2 * MIB);
    assert_non_null(ballast);
    GC_start_mark_threads();
    for (int i = 0; i < 40; i++)
        GC_gcollect();
    assert_int_equal(threads_refused, 2);
    refusing_threads = false;
    for (int i = 0; i < 300 && process_threads() == 1; i++)
        GC_gcollect();
    assert_int_equal(process_threads(), 2);
}

/* The markers start while these signals are open here. Once this thread blocks them, only a marker
 * could take one, and the default action would then end the process. */
static void check_signals_wait_for_us(void)
{
    int numbers[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGUSR1, SIGUSR2,
                     SIGPIPE, SIGTERM, SIGPROF, SIGRTMAX};
    start_mark_workers();
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        sigset_t one;
        sigemptyset(&one);
        sigaddset(&one, numbers[i]);
        assert_ptr_not_equal(signal(numbers[i], SIG_DFL), SIG_ERR);
        assert_int_equal(pthread_sigmask(SIG_BLOCK, &one, NULL), 0);
        assert_int_equal(kill(getpid(), numbers[i]), 0);
        GC_gcollect();
        assert_int_equal(sigtimedwait(&one, NULL, &(struct timespec){0}), numbers[i]);
        assert_int_equal(pthread_sigmask(SIG_UNBLOCK, &one, NULL), 0);
    }
}

FRESH_TEST(a_signal_for_the_process_never_lands_on_a_mark_worker, TWO_MARKERS)
{
    check_signals_wait_for_us();
}

FRESH_TEST(a_signal_never_lands_on_a_mark_worker_of_a_forked_child, TWO_MARKERS)
{
    start_mark_workers();
    assert_child_completes(check_signals_wait_for_us);
}

FRESH_TEST(starting_mark_workers_leaves_the_signal_mask_as_it_was, TWO_MARKERS)
{
    sigset_t mask;
    sigemptyset(&mask);
    sigaddset(&mask, SIGUSR2);
    assert_int_equal(pthread_sigmask(SIG_SETMASK, &mask, NULL), 0);
    start_mark_workers();
    assert_int_equal(pthread_sigmask(SIG_SETMASK, NULL, &mask), 0);
    for (int number = 1; number <= SIGSYS; number++)
        assert_int_equal(sigismember(&mask, number), number == SIGUSR2);
}

FRESH_TEST(starting_and_collecting_install_no_fault_handler)
{
    int faults[] = {SIGSEGV, SIGBUS};
    hold_and_check();
    for (size_t i = 0; i < 2; i++)
        assert_ptr_equal(signal(faults[i], SIG_DFL), SIG_DFL);
}

/* A debugger stops at every signal; the only one allowed is the trap that follows exec. */
FRESH_TEST(a_traced_program_starts_and_collects_without_a_signal, .before_init = true)
{
    pid_t child = fork();
    if (child == 0) {
        if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) != 0)
            _exit(0);
        fresh_exec("starting_and_collecting_install_no_fault_handler");
    }
    int status = 0;
    assert_int_equal(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)), child);
    if (status == 0)
        fresh_skip("tracing is forbidden");
    assert_int_equal(status, W_STOPCODE(SIGTRAP));
    assert_int_equal(ptrace(PTRACE_SETOPTIONS, child, NULL, (void *)PTRACE_O_EXITKILL), 0);
    assert_int_equal(ptrace(PTRACE_CONT, child, NULL, NULL), 0);
    assert_int_equal(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)), child);
    assert_int_equal(status, 0);
}
