/* ROOST_BACKGROUND, and the one thread that it shares with reports and with mallctl. */
#include <glob.h>
#include <linux/capability.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/preload/peers/jemalloc.h"
#include "tests/support/child.h"
#include "tests/support/worker.h"

#define SOON       "ROOST_PURGE_MS=100"
#define BACKGROUND "ROOST_BACKGROUND=on"
#define REQUESTS   "ROOST_GC=leaks ROOST_LEAK_REQUESTS=on ROOST_LOG=/dev/null"

/* The pools keep this much until it has been idle. */
#define SPIKE   (24 * MIB)
#define RESIDUE (8 * MIB)

enum { PATIENCE_MS = 20000, NOBODY = 65534 };

/* Gives the most that may be resident once the spike has gone. */
static size_t free_a_spike(void)
{
    size_t before = process_resident_bytes();
    blocks_drop(blocks_take(SPIKE, 100 * KIB));
    door.collect();
    return before + RESIDUE;
}

static void shrink_while_idle(void)
{
    size_t goal = free_a_spike();
    assert_at_most(process_wait_to_shrink(goal, PATIENCE_MS), goal);
    assert_int_equal(process_threads(), 2);
}

static void stay_large_while_idle(void)
{
    size_t goal = free_a_spike();
    assert_at_least(process_wait_to_shrink(goal, 250), goal + RESIDUE);
}

/* A number from the status of the only thread besides the main one. */
static size_t background_status(const char *label)
{
    glob_t tasks;
    assert_int_equal(glob("/proc/self/task/*/status", 0, NULL, &tasks), 0);
    assert_int_equal(tasks.gl_pathc, 2);
    bool main_is_first = proc_number(tasks.gl_pathv[0], "\nPid:") == (size_t)getpid();
    size_t number = proc_number(tasks.gl_pathv[main_is_first], label);
    globfree(&tasks);
    return number;
}

static void choose_mode(const char *variant)
{
    bool profiles = variant_is(variant, "profile");
    setenv("ROOST_GC", profiles ? "off" : variant, true);
    setenv("ROOST_PROFILE", profiles ? "/dev/null/unwritten" : "", true);
    setenv("ROOST_LOG", "/dev/null", true);
}

/* ---- Purging */

FRESH_TEST(an_idle_process_shrinks, .each = "off collect leaks check profile",
           .under = BACKGROUND " " SOON, .before_exec = choose_mode)
{
    shrink_while_idle();
}

FRESH_TEST(an_idle_client_of_the_collector_shrinks, .under = BACKGROUND " " SOON " ROOST_MARKERS=1")
{
    door_open("GC_malloc");
    shrink_while_idle();
    assert_child_completes(shrink_while_idle);
}

FRESH_TEST(the_empty_pages_of_sleeping_threads_go_too,
           .under = BACKGROUND " " SOON " ROOST_HUGE_PAGES=off")
{
    size_t goal = process_resident_bytes() + RESIDUE;
    for (int i = 0; i < 4; i++) {
        worker *sleeper = worker_start(ANY_CPU);
        for (size_t size = KIB; size <= 64 * KIB; size += size / 8)
            worker_drop(sleeper, worker_take(sleeper, MIB, size));
    }
    assert_at_most(process_wait_to_shrink(goal, PATIENCE_MS), goal);
}

FRESH_TEST(without_it_there_is_no_thread_and_an_idle_process_stays_large, .under = SOON)
{
    stay_large_while_idle();
    assert_int_equal(process_threads(), 1);
    assert_false(READ(bool, "opt.background_thread"));
}

FRESH_TEST(a_bad_value_is_reported_and_starts_no_thread, .under = "ROOST_BACKGROUND=often",
           .prints = "roost: bad value \"often\" for ROOST_BACKGROUND; expected off or on\n")
{
    assert_int_equal(process_threads(), 1);
}

static size_t wakings_in_a_quarter_second(void)
{
    process_await_others_asleep();
    size_t before = background_status("\nvoluntary_ctxt_switches:");
    usleep(250000);
    return background_status("\nvoluntary_ctxt_switches:") - before;
}

FRESH_TEST(a_period_of_zero_wakes_it_seldom, .under = BACKGROUND " ROOST_PURGE_MS=0")
{
    assert_at_most(wakings_in_a_quarter_second(), 1);
}

FRESH_TEST(it_sleeps_until_there_is_a_period, .under = BACKGROUND " ROOST_PURGE_MS=never")
{
    assert_int_equal(wakings_in_a_quarter_second(), 0);
    assert_int_equal(READ(uint64_t, "stats.background_thread.num_runs"), 1);
    assert_int_equal(WRITE(ssize_t, "arenas.dirty_decay_ms", 100), 0);
    shrink_while_idle();
}

/* ---- The life of the process */

FRESH_TEST(a_child_of_fork_shrinks_too, .each = "off leaks", .under = BACKGROUND " " SOON,
           .before_exec = choose_mode)
{
    assert_child_completes(shrink_while_idle);
    assert_int_equal(process_threads(), 2);
}

static void daemonise(void)
{
    assert_true(setsid() > 0);
    child_start(shrink_while_idle);
}

FRESH_TEST(a_daemon_shrinks_too, .under = BACKGROUND " " SOON)
{
    if (prctl(PR_SET_CHILD_SUBREAPER, 1) != 0)
        fresh_skip("a kernel that hands orphans to a subreaper");
    assert_child_completes(daemonise);
    int status = -1;
    assert_true(wait(&status) > 0);
    assert_int_equal(status, 0);
}

/* As setpriv does. Only the calling thread keeps its capabilities over the change of user. */
FRESH_TEST(it_follows_a_change_of_user_in_steps, .under = BACKGROUND " " SOON)
{
    if (prctl(PR_SET_KEEPCAPS, 1) != 0 || geteuid() != 0 || setuid(NOBODY) != 0)
        fresh_skip("root");
    struct __user_cap_header_struct own = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {
        {.effective = 1 << CAP_SETGID, .permitted = 1 << CAP_SETGID}};
    assert_int_equal(syscall(SYS_capset, &own, sets), 0);
    assert_int_equal(setgid(NOBODY), 0);
    assert_int_equal(background_status("\nUid:"), NOBODY);
    assert_int_equal(background_status("\nGid:"), NOBODY);
    shrink_while_idle();
}

static void stop_purging_and_say_so(void)
{
    assert_int_equal(WRITE(bool, "background_thread", false), 0);
    puts("ended");
}

static void choose_setting(const char *variant)
{
    setenv("ROOST_BACKGROUND", variant, true);
}

FRESH_TEST(the_process_ends_with_the_programs_last_thread, .each = "on off",
           .before_exec = choose_setting, .prints_only = "ended\n")
{
    if (variant_is(variant, "on"))
        assert_int_equal(WRITE(bool, "background_thread", false), 0);
    assert_int_equal(WRITE(bool, "background_thread", true), 0);
    assert_int_equal(atexit(stop_purging_and_say_so), 0);
    pthread_exit(NULL);
}

static void leave_by_pthread_exit(void)
{
    assert_int_equal(process_threads(), 2);
    pthread_exit(NULL);
}

FRESH_TEST(it_keeps_neither_parent_nor_child_alive, .under = BACKGROUND)
{
    assert_child_completes(leave_by_pthread_exit);
    leave_by_pthread_exit();
}

FRESH_TEST(it_takes_no_descriptor, .under = BACKGROUND " ROOST_PURGE_MS=50")
{
    blocks_take(1, 64 * MIB); /* which is worth a look at pagemap */
    int lowest = dup(STDERR_FILENO);
    for (int i = 0; i < 5000; i++) {
        assert_int_equal(close(lowest), 0);
        usleep(1);
        assert_int_equal(dup(STDERR_FILENO), lowest);
    }
}

/* A thread that did not block it would take it, and the process would die. */
FRESH_TEST(it_takes_none_of_the_programs_signals, .under = BACKGROUND)
{
    sigset_t term;
    sigemptyset(&term);
    sigaddset(&term, SIGTERM);
    assert_int_equal(pthread_sigmask(SIG_BLOCK, &term, NULL), 0);
    assert_int_equal(kill(getpid(), SIGTERM), 0);
    process_await_others_asleep();
    assert_int_equal(sigwaitinfo(&term, NULL), SIGTERM);
}

/* ---- One thread for every use */

FRESH_TEST(the_setting_reports_and_mallctl_share_one_thread,
           .under = BACKGROUND " " SOON " " REQUESTS " ROOST_LEAK_INTERVAL_MS=30")
{
    size_t thread = background_status("\nPid:");
    assert_true(READ(bool, "opt.background_thread"));
    assert_true(READ(bool, "background_thread"));
    assert_int_equal(WRITE(bool, "background_thread", true), 0);
    assert_int_equal(READ(size_t, "stats.background_thread.num_threads"), 1);
    shrink_while_idle();
    assert_int_equal(background_status("\nPid:"), thread);
}

FRESH_TEST(mallctl_lends_purging_to_the_thread_that_reports, .under = SOON " " REQUESTS)
{
    size_t thread = background_status("\nPid:");
    assert_false(READ(bool, "background_thread"));
    assert_int_equal(WRITE(bool, "background_thread", true), 0);
    shrink_while_idle();
    assert_int_equal(WRITE(bool, "background_thread", false), 0);
    assert_false(READ(bool, "background_thread"));
    process_await_others_asleep();
    stay_large_while_idle();
    assert_int_equal(background_status("\nPid:"), thread);
}

static void be_alone(void)
{
    assert_false(READ(bool, "background_thread"));
    assert_int_equal(process_threads(), 1);
}

FRESH_TEST(mallctl_ends_the_thread_though_no_signal_can_be_sent, .under = BACKGROUND)
{
    assert_int_equal(setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){0}), 0);
    assert_int_equal(WRITE(bool, "background_thread", false), 0);
    be_alone();
    assert_child_completes(be_alone);
}

static void *switch_often(void *unused)
{
    for (int i = 0; i < 100; i++)
        assert_int_equal(WRITE(bool, "background_thread", i % 2 == 0), 0);
    return unused;
}

FRESH_TEST(threads_may_race_to_start_and_end_it)
{
    pthread_t rival = thread_start(switch_often, NULL);
    switch_often(NULL);
    thread_join(rival);
    assert_false(READ(bool, "background_thread"));
    pthread_exit(NULL);
}
