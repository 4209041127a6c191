/* Thread-local storage and pthread keys are roots for as long as their thread lives. */
#include "tests/gc/roots/plugin.h"
#include "tests/gc/support/stage.h"

static __thread void *own_slots[BATCH];

static void fill_own_slots(void)
{
    fill(own_slots, survivor);
}

/* The loader makes a late library's block with malloc, at a thread's first use of it. */
static void fill_plugin_slots(void)
{
    void *plugin = dlopen(PLUGIN_PATH, RTLD_NOW);
    assert_non_null(plugin);
    fill(dlsym(plugin, "thread_slots"), survivor);
}

/* glibc keeps the first 32 values in the thread's descriptor and the rest in malloc blocks. */
static void fill_keys(void)
{
    for (size_t i = 0; i < BATCH; i++) {
        pthread_key_t key;
        assert_int_equal(pthread_key_create(&key, NULL), 0);
        assert_int_equal(pthread_setspecific(key, survivor()), 0);
    }
}

static void (*fill_storage)(void);

static void fill_and_park(void)
{
    fill_storage();
    park();
}

static void fill_and_check(void)
{
    fill_storage();
    check_fates();
}

/* The owner is the main thread or another, and the collecting thread is the owner or another. */
static void check_storage(void (*filler)(void))
{
    fill_storage = filler;
    check_thread_keeps_survivors(fill_and_park);
    join_thread(start_thread(fill_and_check));
    check_all_die();
    fill_and_check();
    join_thread(start_thread(check_fates));
}

FRESH_TEST(thread_locals_of_the_program_are_roots_and_die_with_their_thread)
{
    check_storage(fill_own_slots);
}

FRESH_TEST(thread_locals_of_a_late_library_are_roots_and_die_with_their_thread)
{
    check_storage(fill_plugin_slots);
}

FRESH_TEST(key_values_are_roots_and_die_with_their_thread)
{
    check_storage(fill_keys);
}

static void *park_blocked(void *unused)
{
    park();
    return unused;
}

static void fill_everything_and_block(void)
{
    fill_own_slots();
    fill_plugin_slots();
    fill_keys();
    GC_do_blocking(park_blocked, NULL);
}

FRESH_TEST(the_storage_of_a_blocked_thread_is_a_root)
{
    check_thread_keeps_survivors(fill_everything_and_block);
}

static void *exit_with_survivor(void *unused)
{
    (void)unused;
    GC_pthread_exit(survivor());
}

FRESH_TEST(a_value_given_to_pthread_exit_lives_until_the_join)
{
    pthread_t threads[BATCH];
    for (size_t i = 0; i < BATCH; i++)
        assert_int_equal(GC_pthread_create(&threads[i], NULL, exit_with_survivor, NULL), 0);
    for (size_t i = 0; i < BATCH; i++) {
        if (i % 50 == 0)
            GC_gcollect();
        assert_int_equal(GC_pthread_join(threads[i], &roots[i]), 0);
    }
    check_fates();
}
