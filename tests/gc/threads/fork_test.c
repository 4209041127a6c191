/* Any thread may fork, at any time and without asking for handlers. */
#include "tests/gc/support/large_heap.h"
#include "tests/support/child.h"

#include <link.h>
#include <stdatomic.h>
#include <unistd.h>

static void collect_alone_and_then_with_threads(void)
{
    check_fates();
    pthread_t thread = start_thread(hold_and_park);
    check_fates_while_parked();
    join_thread(thread);
}

static void fork_a_collecting_child(void)
{
    assert_child_completes(collect_alone_and_then_with_threads);
}

static void hold_and_fork(void)
{
    hold_on_stack(fork_a_collecting_child);
}

FRESH_TEST(the_child_of_a_thread_other_than_main_collects)
{
    join_thread(start_thread(hold_and_fork));
}

FRESH_TEST(the_child_of_a_thread_that_the_collector_never_saw_collects)
{
    fill(roots, survivor);
    assert_int_equal(pthread_join(start_plain_thread(fork_a_collecting_child), NULL), 0);
}

FRESH_TEST(the_stacks_of_threads_that_the_child_lacks_are_not_roots)
{
    pthread_t thread = start_thread(hold_and_park);
    await_parked();
    assert_child_completes(check_all_die);
    check_fates();
    unpark();
    join_thread(thread);
}

static void start_mark_workers_here_and_in_a_child(void)
{
    start_mark_workers();
    assert_child_completes(start_mark_workers);
}

FRESH_TEST(a_child_and_a_grandchild_mark_in_parallel, TWO_MARKERS)
{
    start_mark_workers();
    assert_child_completes(start_mark_workers_here_and_in_a_child);
    collect_large_heap();
}

static void collect_several_times(void)
{
    for (int round = 0; round < 20; round++)
        GC_gcollect();
}

FRESH_TEST(forks_race_with_allocation_and_parallel_marking, TWO_MARKERS)
{
    start_mark_workers();
    pthread_t worker = start_thread(work);
    pthread_t collector = start_thread(collect_several_times);
    for (int round = 0; round < 5; round++)
        assert_child_completes(collect_large_heap);
    stop_working();
    join_thread(worker);
    join_thread(collector);
}

/* ---- glibc leaves the lock on the loader's list as it was, and a collection needs it */

static void collect_promptly(void)
{
    alarm(20);
    check_fates();
}

static int park_at_first_object(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)object, (void)size, (void)unused;
    park();
    return 1;
}

static void park_in_the_loader(void)
{
    dl_iterate_phdr(park_at_first_object, NULL);
}

FRESH_TEST(a_child_collects_though_another_thread_stayed_in_the_loader)
{
    fill(roots, survivor);
    pthread_t thread = start_thread(park_in_the_loader);
    await_parked();
    assert_child_completes(collect_promptly);
    unpark();
    join_thread(thread);
    check_fates();
}

static int fork_at_first_object(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)object, (void)size, (void)unused;
    assert_child_completes(collect_promptly);
    return 1;
}

FRESH_TEST(a_child_forked_inside_dl_iterate_phdr_collects)
{
    fill(roots, survivor);
    assert_int_equal(dl_iterate_phdr(fork_at_first_object, NULL), 1);
}

static atomic_bool forks_are_over;

static void keep_loading_and_unloading(void)
{
    while (!forks_are_over)
        assert_int_equal(dlclose(dlopen("libresolv.so.2", RTLD_NOW)), 0);
}

FRESH_TEST(forks_race_with_loading_and_unloading)
{
    fill(roots, survivor);
    pthread_t loader = start_thread(keep_loading_and_unloading);
    for (int round = 0; round < 100; round++)
        assert_child_completes(collect_promptly);
    forks_are_over = true;
    join_thread(loader);
}

/* ---- Handlers that were registered before the collector was loaded run inside its own */

static void (*older_prepare)(void), (*older_child)(void);

static void run_older_prepare(void)
{
    if (older_prepare)
        older_prepare();
}

static void run_older_child(void)
{
    if (older_child)
        older_child();
}

static void register_older_handlers(void)
{
    pthread_atfork(run_older_prepare, NULL, run_older_child);
}

__attribute__((used, section(".preinit_array"))) static void (*const before_constructors)(void) =
    register_older_handlers;

static int stop_at_first_object(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)object, (void)size, (void)unused;
    return 1;
}

static void read_loader_list(void)
{
    alarm(20);
    assert_int_equal(dl_iterate_phdr(stop_at_first_object, NULL), 1);
}

static void read_loader_list_on_another_thread(void)
{
    assert_int_equal(pthread_join(start_plain_thread(read_loader_list), NULL), 0);
}

FRESH_TEST(an_older_handler_may_use_the_loader_in_the_child)
{
    fill(roots, survivor);
    read_loader_list_on_another_thread();
    alarm(0);
    older_child = read_loader_list;
    assert_child_completes(collect_promptly);
}

FRESH_TEST(an_older_handler_may_wait_for_a_thread_that_uses_the_loader)
{
    fill(roots, survivor);
    read_loader_list_on_another_thread();
    older_prepare = read_loader_list_on_another_thread;
    assert_child_completes(collect_promptly);
    alarm(0);
}
