/* Forking while another thread allocates, with automatic and manual fork handlers. */
#include "tests/gc/support/stage.h"
#include "tests/support/child.h"

#include <errno.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static void collect_in_child(void)
{
    GC_start_mark_threads();
    check_fates();
    wipe(roots);
    check_all_die();
    check_thread_keeps_survivors(hold_and_park);
}

static void fork_beside_a_worker(int mode, void (*fork_once)(void))
{
    GC_set_handle_fork(mode);
    GC_INIT();
    fill(roots, survivor);
    pthread_t worker = start_thread(work);
    for (int round = 0; round < 5; round++)
        fork_once();
    stop_working();
    join_thread(worker);
    check_fates();
}

static void fork_plainly(void)
{
    assert_child_completes(collect_in_child);
}

FRESH_TEST(with_fork_handlers_the_child_collects_and_starts_threads, .before_init = true)
{
    fork_beside_a_worker(1, fork_plainly);
}

static void fork_between_the_calls(void)
{
    GC_atfork_prepare();
    pid_t child = fork();
    if (child == 0) {
        alarm(HANG_SECONDS);
        GC_atfork_child();
        collect_in_child();
        _exit(0);
    }
    GC_atfork_parent();
    int status = 1;
    assert_int_equal(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)), child);
    assert_int_equal(status, 0);
}

FRESH_TEST(the_client_may_call_the_fork_handlers_itself, .before_init = true)
{
    fork_beside_a_worker(-1, fork_between_the_calls);
}

FRESH_TEST(manual_calls_are_harmless_when_the_handlers_are_installed, .before_init = true)
{
    fork_beside_a_worker(1, fork_between_the_calls);
}

static void fork_once_released(void)
{
    park();
    assert_child_completes(collect);
}

static void *close_during_a_fork(void *stream)
{
    unpark();
    process_await_others_asleep(); /* the fork has reached the lock */
    assert_int_equal(fclose(stream), 0);
    return NULL;
}

FRESH_TEST(the_holder_of_the_lock_may_close_a_stream_while_a_fork_waits, .before_init = true)
{
    GC_set_handle_fork(1);
    GC_INIT();
    pthread_t thread = start_thread(fork_once_released);
    await_parked();
    GC_call_with_alloc_lock(close_during_a_fork, fopen("/dev/null", "re"));
    join_thread(thread);
}
