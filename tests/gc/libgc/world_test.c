/* The allocation lock, stopping threads, and the signals that do it. */
#include "tests/gc/support/stage.h"

#include <gc/javaxfc.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

static atomic_size_t steps;
static atomic_bool finished;

/* Long enough for a thread that is wrongly running to show it; a slow machine cannot fail this. */
static void expect_no_steps(void)
{
    size_t before = steps;
    usleep(30000);
    assert_int_equal(steps, before);
}

static void await_steps(void)
{
    for (size_t before = steps; steps == before;)
        sched_yield();
}

static void finish(pthread_t thread)
{
    await_steps();
    finished = true;
    join_thread(thread);
}

static void keep_stepping(void)
{
    while (!finished)
        steps++;
}

static void collect_once_released(void)
{
    park();
    GC_gcollect();
    steps++;
}

static void *release_collector(void *result)
{
    GC_word collections = GC_get_gc_no();
    unpark();
    expect_no_steps();
    assert_int_equal(GC_get_gc_no(), collections);
    return result;
}

FRESH_TEST(no_collection_runs_while_the_lock_is_held)
{
    pthread_t thread = start_thread(collect_once_released);
    await_parked();
    assert_ptr_equal(GC_call_with_alloc_lock(release_collector, roots), roots);
    join_thread(thread);
    assert_int_equal(steps, 1);
}

enum { INCREMENTS = 100000 };
static volatile size_t guarded;

static void increment_under_the_lock(void)
{
    for (size_t i = 0; i < INCREMENTS; i++) {
        GC_alloc_lock();
        guarded++;
        GC_alloc_unlock();
    }
}

FRESH_TEST(the_lock_excludes_other_holders)
{
    pthread_t thread = start_thread(increment_under_the_lock);
    increment_under_the_lock();
    join_thread(thread);
    assert_int_equal(guarded, 2 * INCREMENTS);
}

FRESH_TEST(the_client_can_stop_and_start_the_world)
{
    pthread_t thread = start_thread(keep_stepping);
    await_steps();
    GC_stop_world_external();
    expect_no_steps();
    GC_start_world_external();
    finish(thread);
}

static void hold_and_step(void)
{
    hold_on_stack(keep_stepping);
}

FRESH_TEST(a_suspended_thread_stays_stopped_and_a_root_through_collections)
{
    pthread_t thread = start_thread(hold_and_step);
    await_steps();
    GC_suspend_thread(thread);
    GC_suspend_thread(thread); /* does not nest */
    assert_true(GC_is_thread_suspended(thread));
    check_fates();
    expect_no_steps();
    GC_resume_thread(thread);
    assert_false(GC_is_thread_suspended(thread));
    finish(thread);
}

static void mask_everything_and_park(void)
{
    sigset_t mask;
    sigfillset(&mask);
    assert_int_equal(GC_pthread_sigmask(SIG_BLOCK, &mask, NULL), 0);
    assert_int_equal(GC_pthread_sigmask(SIG_SETMASK, &mask, NULL), 0);
    assert_int_equal(GC_pthread_sigmask(SIG_BLOCK, NULL, &mask), 0);
    assert_true(sigismember(&mask, SIGUSR1));
    assert_false(sigismember(&mask, GC_get_suspend_signal()));
    hold_and_park();
}

FRESH_TEST(the_sigmask_wrapper_leaves_a_thread_stoppable)
{
    check_thread_keeps_survivors(mask_everything_and_park);
}

FRESH_TEST(the_default_signals_are_not_ones_that_clients_claim)
{
    int claimed[] = {SIGINT, SIGUSR1, SIGUSR2, SIGPIPE, SIGCHLD, SIGALRM, SIGRTMIN + 2 /* ECL */};
    assert_in_range(GC_get_suspend_signal(), 1, SIGRTMAX);
    assert_in_range(GC_get_thr_restart_signal(), 1, SIGRTMAX);
    for (size_t i = 0; i < sizeof claimed / sizeof *claimed; i++) {
        assert_int_not_equal(GC_get_suspend_signal(), claimed[i]);
        assert_int_not_equal(GC_get_thr_restart_signal(), claimed[i]);
    }
}

FRESH_TEST(the_client_chooses_the_signals_and_may_then_take_the_default_ones, .before_init = true)
{
    int usual = GC_get_suspend_signal();
    GC_set_suspend_signal(SIGRTMIN + 8);
    GC_set_thr_restart_signal(SIGRTMIN + 9);
    GC_INIT();
    GC_set_suspend_signal(SIGUSR2); /* too late */
    assert_int_equal(GC_get_suspend_signal(), SIGRTMIN + 8);
    assert_int_equal(GC_get_thr_restart_signal(), SIGRTMIN + 9);
    assert_ptr_not_equal(signal(usual, SIG_DFL), SIG_ERR);
    check_thread_keeps_survivors(mask_everything_and_park);
}

static void read_through_collections(void)
{
    char byte = 0;
    park();
    assert_int_equal(read(STDIN_FILENO, &byte, 1), 1);
}

FRESH_TEST(a_read_is_restarted_after_a_collection)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(dup2(ends[0], STDIN_FILENO), STDIN_FILENO);
    pthread_t thread = start_thread(read_through_collections);
    await_parked();
    unpark();
    process_await_others_asleep();
    collect();
    assert_int_equal(write(ends[1], "x", 1), 1);
    join_thread(thread);
}
