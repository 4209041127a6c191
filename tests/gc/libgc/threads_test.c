/* Registering threads, the pthread wrappers, and blocking regions. */
#include "tests/gc/support/stage.h"

#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

FRESH_TEST(the_stack_of_a_wrapped_thread_is_a_root_until_it_ends)
{
    check_thread_keeps_survivors(hold_and_park);
}

static void check_from_another_thread(void)
{
    join_thread(start_thread(check_fates));
}

FRESH_TEST(the_main_stack_is_a_root_when_another_thread_collects)
{
    hold_on_stack(check_from_another_thread);
}

FRESH_TEST(threads_allocate_while_collections_stop_them_anywhere)
{
    pthread_t threads[4];
    for (size_t i = 0; i < 4; i++)
        threads[i] = start_thread(work);
    for (int round = 0; round < 30; round++) {
        node *list = new_list(1000);
        GC_gcollect();
        check_list(list, 1000);
    }
    stop_working();
    for (size_t i = 0; i < 4; i++)
        join_thread(threads[i]);
}

static void *pass_on(void *list)
{
    check_list(list, 3);
    return list;
}

FRESH_TEST(an_argument_and_a_result_live_while_only_the_thread_library_has_them)
{
    pthread_t threads[50];
    for (size_t i = 0; i < 50; i++) {
        assert_int_equal(GC_pthread_create(&threads[i], NULL, pass_on, new_list(3)), 0);
        GC_gcollect();
    }
    collect();
    churn(MIB, sizeof(node));
    for (size_t i = 0; i < 50; i++) {
        void *result = NULL;
        assert_int_equal(GC_pthread_join(threads[i], &result), 0);
        check_list(result, 3);
    }
}

FRESH_TEST(detached_threads_come_and_go_between_collections)
{
    fill(roots, survivor);
    for (int round = 0; round < 50; round++) {
        assert_int_equal(GC_pthread_detach(start_thread(park)), 0);
        await_parked();
        unpark();
        GC_gcollect(); /* perhaps while it exits */
    }
    check_fates();
}

FRESH_TEST(a_cancelled_thread_is_no_longer_a_root)
{
    pthread_t thread = start_thread(hold_and_park);
    await_parked();
    void *result = NULL;
    assert_int_equal(GC_pthread_cancel(thread), 0);
    assert_int_equal(GC_pthread_join(thread, &result), 0);
    assert_ptr_equal(result, PTHREAD_CANCELED);
    check_all_die();
}

static void *register_and_hold(struct GC_stack_base *bottom, void *result)
{
    assert_false(GC_thread_is_registered());
    assert_int_equal(GC_register_my_thread(bottom), GC_SUCCESS);
    assert_int_equal(GC_register_my_thread(bottom), GC_DUPLICATE);
    assert_true(GC_thread_is_registered());
    hold_and_park();
    assert_int_equal(GC_unregister_my_thread(), GC_SUCCESS);
    assert_false(GC_thread_is_registered());
    return result;
}

static void register_twice_over(void)
{
    struct GC_stack_base bottom;
    assert_int_equal(GC_get_stack_base(&bottom), GC_SUCCESS);
    assert_true((uintptr_t)bottom.mem_base > (uintptr_t)&bottom);
    register_and_hold(&bottom, NULL);
    park();
    assert_ptr_equal(GC_call_with_stack_base(register_and_hold, roots), roots);
}

FRESH_TEST(a_foreign_thread_registers_unregisters_and_registers_again)
{
    GC_allow_register_threads();
    pthread_t thread = start_plain_thread(register_twice_over);
    check_fates_while_parked();
    await_parked();
    check_all_die();
    unpark();
    check_fates_while_parked();
    assert_int_equal(pthread_join(thread, NULL), 0);
    check_all_die();
}

static void expect_registered(void)
{
    struct GC_stack_base bottom;
    assert_true(GC_thread_is_registered());
    assert_int_equal(GC_get_stack_base(&bottom), GC_SUCCESS);
    assert_int_equal(GC_register_my_thread(&bottom), GC_DUPLICATE);
}

FRESH_TEST(the_main_thread_and_wrapped_ones_are_registered_already)
{
    GC_allow_register_threads();
    expect_registered();
    join_thread(start_thread(expect_registered));
}

static void unregister_at_exit(void *value)
{
    GC_gcollect();
    assert_ptr_equal(value, roots);
    assert_int_equal(GC_unregister_my_thread(), GC_SUCCESS);
}

static void register_until_exit(void)
{
    struct GC_stack_base bottom;
    pthread_key_t key;
    GC_get_stack_base(&bottom);
    assert_int_equal(GC_register_my_thread(&bottom), GC_SUCCESS);
    assert_int_equal(pthread_key_create(&key, unregister_at_exit), 0);
    assert_int_equal(pthread_setspecific(key, roots), 0);
    hold_and_park();
}

FRESH_TEST(a_thread_may_unregister_from_a_key_destructor_as_in_guile)
{
    GC_allow_register_threads();
    pthread_t thread = start_plain_thread(register_until_exit);
    check_fates_while_parked();
    assert_int_equal(pthread_join(thread, NULL), 0);
    check_all_die();
}

static void *park_blocked(void *result)
{
    park();
    return result;
}

static void block(void)
{
    assert_ptr_equal(GC_do_blocking(park_blocked, roots), roots);
}

static void *hold_and_block(void *result)
{
    hold_on_stack(block);
    return result;
}

static void *become_active(void *result)
{
    return GC_call_with_gc_active(hold_and_block, result);
}

static void block_and_become_active(void)
{
    assert_ptr_equal(GC_do_blocking(become_active, roots), roots);
}

static void hold_at_two_depths(void)
{
    hold_on_stack(block_and_become_active);
}

FRESH_TEST(the_active_frames_of_a_blocked_thread_are_roots_at_every_depth)
{
    check_thread_keeps_survivors(hold_at_two_depths);
}

static void become_active_while_active(void)
{
    become_active(NULL);
}

FRESH_TEST(an_active_thread_may_ask_to_be_active)
{
    check_thread_keeps_survivors(become_active_while_active);
}

static atomic_bool slept;

static void *sleep_undisturbed(void *unused)
{
    park();
    assert_int_equal(nanosleep(&(struct timespec){.tv_nsec = 100000000}, NULL), 0);
    slept = true;
    return unused;
}

static void sleep_blocked(void)
{
    GC_do_blocking(sleep_undisturbed, NULL);
}

FRESH_TEST(collections_do_not_interrupt_a_blocked_thread)
{
    pthread_t thread = start_thread(sleep_blocked);
    await_parked();
    unpark();
    while (!slept)
        GC_gcollect();
    join_thread(thread);
}

FRESH_TEST(dlopen_is_passed_through)
{
    void *library = GC_dlopen("libm.so.6", RTLD_NOW);
    assert_non_null(library);
    assert_non_null(dlsym(library, "cos"));
    assert_null(GC_dlopen("libno-such-library.so", RTLD_NOW));
    assert_false(GC_is_disabled());
}
