/* A thread that nobody registered is adopted when it allocates, and forgotten when it ends. */
#include "tests/gc/support/stage.h"

#include <threads.h>
#include <time.h>
#include <unistd.h>

#include "tests/support/child.h"

FRESH_TEST(the_stack_of_a_plain_pthread_is_a_root_until_it_ends)
{
    pthread_t thread = start_plain_thread(hold_and_park);
    check_fates_while_parked();
    assert_int_equal(pthread_join(thread, NULL), 0);
    check_all_die();
}

static int hold_in_c11_thread(void *unused)
{
    (void)unused;
    hold_and_park();
    return 0;
}

FRESH_TEST(the_stack_of_a_c11_thread_is_a_root)
{
    thrd_t thread;
    assert_int_equal(thrd_create(&thread, hold_in_c11_thread, NULL), thrd_success);
    check_fates_while_parked();
    assert_int_equal(thrd_join(thread, NULL), thrd_success);
}

static void hold_in_timer(union sigval unused)
{
    (void)unused;
    hold_and_park();
}

/* glibc starts these with every signal blocked. */
FRESH_TEST(the_stack_of_a_timer_thread_is_a_root)
{
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = hold_in_timer};
    assert_int_equal(timer_create(CLOCK_MONOTONIC, &event, &timer), 0);
    assert_int_equal(timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL), 0);
    check_fates_while_parked();
}

static void run_in_plain_thread(void (*body)(void))
{
    assert_int_equal(pthread_join(start_plain_thread(body), NULL), 0);
}

static void check_from_plain_thread(void)
{
    run_in_plain_thread(hold_and_check);
}

FRESH_TEST(an_adopted_thread_may_be_the_one_that_collects)
{
    hold_on_stack(check_from_plain_thread);
}

FRESH_TEST(a_thread_other_than_main_may_start_the_collector_and_end, .before_init = true)
{
    run_in_plain_thread(hold_and_check);
    check_all_die();
    hold_and_check();
}

static void allocate_a_little(void)
{
    check_list(new_list(100), 100);
}

FRESH_TEST(thousands_of_adopted_threads_leave_nothing_behind)
{
    for (int round = 0; round < 5000; round++) {
        run_in_plain_thread(allocate_a_little);
        if (round % 500 == 0)
            GC_gcollect();
    }
    assert_in_range(process_resident_bytes(), 1, 48 * MIB);
}

static void allocate_in_vfork_child(void)
{
    pid_t child = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
    if (child == 0)
        _exit(!GC_MALLOC(1)); /* NOLINT(clang-analyzer-unix.Vfork) */
    assert_exits_well(child);
}

static void hold_after_vfork(void)
{
    allocate_in_vfork_child();
    hold_and_park();
}

FRESH_TEST(a_thread_may_be_adopted_through_its_vfork_child)
{
    pthread_t thread = start_plain_thread(hold_after_vfork);
    check_fates_while_parked();
    assert_int_equal(pthread_join(thread, NULL), 0);
}

FRESH_TEST(a_vfork_child_may_start_the_collector_for_its_parent, .before_init = true)
{
    allocate_in_vfork_child();
    hold_and_check();
    check_all_die();
}

static pthread_key_t key;

static void set_key(void)
{
    allocate_a_little();
    assert_int_equal(pthread_setspecific(key, roots), 0);
}

static void allocate_once_more(void *unused)
{
    (void)unused;
    hold_and_park();
}

FRESH_TEST(a_thread_that_allocates_in_a_key_destructor_is_still_a_root)
{
    assert_int_equal(pthread_key_create(&key, allocate_once_more), 0);
    pthread_t thread = start_plain_thread(set_key);
    check_fates_while_parked();
    assert_int_equal(pthread_join(thread, NULL), 0);
    check_all_die();
}

static void allocate_in_each_round(void *value)
{
    allocate_a_little();
    assert_int_equal(pthread_setspecific(key, value), 0);
}

FRESH_TEST(a_thread_that_allocates_in_its_last_destructor_round_is_not_waited_for)
{
    assert_int_equal(pthread_key_create(&key, allocate_in_each_round), 0);
    for (int round = 0; round < 3; round++)
        run_in_plain_thread(set_key);
    fill(roots, survivor);
    wipe(roots);
    check_all_die();
}

static void allocate_first_block(void)
{
    assert_int_not_equal((uintptr_t)GC_MALLOC(16) % (2 << 20), 0);
}

/* Regions start at such addresses, and the next thread's stack may end there. */
FRESH_TEST(a_threads_first_block_is_not_where_another_mapping_may_end)
{
    assert_non_null(GC_MALLOC(1000));
    run_in_plain_thread(allocate_first_block);
}
