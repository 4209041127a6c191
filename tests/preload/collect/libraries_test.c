/* Libraries, thread-local storage and the threads that glibc starts, in a program that collects. */
#include <dlfcn.h>
#include <link.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/msg.h>
#include <threads.h>

#include "tests/preload/support/witness.h"
#include "tests/support/process.h"
#include "tests/support/variant.h"
#include "tests/support/worker.h"

static void *open_plugin(void)
{
    void *plugin = dlopen("./libplugin.so", RTLD_NOW);
    assert_non_null(plugin);
    return plugin;
}

FRESH_TEST(a_constructor_may_wait_for_a_thread_that_sleeps, .under = "ROOST_GC=off")
{
    assert_string_equal(*(char **)dlsym(open_plugin(), "greeting"), "hello");
}

FRESH_TEST(a_wrapper_passes_its_call_to_the_next_library, .each = "GC=off GC=collect",
           .before_exec = export_settings)
{
    assert_int_equal(msgsnd(-1, "", 20, 300), 319);
}

FRESH_TEST(an_ifunc_resolver_may_read_write_and_close, .each = "GC=off GC=collect",
           .before_exec = export_settings)
{
    bool resolver_could_use_a_pipe(void);
    assert_true(resolver_could_use_a_pipe());
}

FRESH_TEST(a_wrappers_first_call_leaves_dlerror_alone, .under = "ROOST_GC=off")
{
    assert_null(dlopen("./no-such-library.so", RTLD_NOW));
    assert_int_equal(thrd_sleep(&(struct timespec){0}, NULL), 0);
    assert_int_equal(msgsnd(-1, "", 1, 1), 1);
    assert_non_null(dlerror());
}

static pthread_key_t keys[WITNESSES]; /* glibc allocates room for those after the first 32 */

static uintptr_t *cells_for(const char *variant)
{
    static _Thread_local uintptr_t in_program[WITNESSES];
    static void *plugin;
    plugin = plugin ? plugin : open_plugin();
    uintptr_t *in_plugin = dlsym(plugin, variant);
    return in_plugin ? in_plugin : in_program;
}

static void *hold(void *variant)
{
    uintptr_t *cells = cells_for(variant);
    witnesses_make(cells, 0);
    for (size_t i = 0; i < WITNESSES && variant_is(variant, "keys"); i++) {
        assert_int_equal(pthread_key_create(&keys[i], NULL), 0);
        pthread_setspecific(keys[i], (void *)cells[i]);
        cells[i] = 0;
    }
    return NULL;
}

static void *check(void *variant)
{
    uintptr_t *cells = cells_for(variant);
    for (size_t i = 0; i < WITNESSES && variant_is(variant, "keys"); i++)
        cells[i] = (uintptr_t)pthread_getspecific(keys[i]);
    assert_int_equal(witnesses_intact(cells, 0), WITNESSES);
    return NULL;
}

#define PLACES "own_thread_cells thread_cells static_cells keys"

FRESH_TEST(the_main_thread_holds_blocks_in, .each = PLACES, .under = COLLECTING)
{
    hold((void *)variant);
    leak_through_collections();
    check((void *)variant);
}

FRESH_TEST(a_sleeping_thread_holds_blocks_in, .each = PLACES, .under = COLLECTING)
{
    worker *holder = worker_start(ANY_CPU);
    worker_call(holder, hold, (void *)variant);
    leak_through_collections();
    worker_call(holder, check, (void *)variant);
}

static void *fill_thread_storage(void *unused)
{
    static _Thread_local block *volatile held;
    held = blocks_take(MIB, 1000);
    assert_non_null(held);
    return unused;
}

FRESH_TEST(what_a_thread_held_dies_with_it, .under = COLLECTING)
{
    for (int i = 0; i < 200; i++)
        thread_join(thread_start(fill_thread_storage, NULL));
    assert_at_most(process_peak_bytes(), 64 * MIB);
}

static sem_t finished;

static int hold_on_stack(void *unused)
{
    (void)unused;
    uintptr_t cells[WITNESSES];
    witnesses_make(cells, 0);
    assert_witnesses_survive(cells, 0);
    return sem_post(&finished);
}

static void on_timer(union sigval value)
{
    hold_on_stack(value.sival_ptr);
}

FRESH_TEST(a_thread_from_elsewhere_collects_and_is_scanned, .each = "timer thrd_create",
           .under = COLLECTING)
{
    sem_init(&finished, 0, 0);
    if (variant_is(variant, "timer")) {
        timer_t timer;
        struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = on_timer};
        assert_int_equal(timer_create(CLOCK_MONOTONIC, &event, &timer), 0);
        leak_through_collections();
        timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL);
    } else {
        assert_int_equal(thrd_create(&(thrd_t){0}, hold_on_stack, NULL), thrd_success);
    }
    while (sem_trywait(&finished) != 0)
        leak(MIB, WITNESS_BYTES);
}

static void *keep_leaking(void *enough)
{
    while (!*(atomic_bool *)enough)
        leak(64 * KIB, 16);
    return NULL;
}

static int allocate_for_object(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    char *name = strdup(object->dlpi_name);
    leak(64 * KIB, 16);
    assert_string_equal(name, object->dlpi_name);
    free(name);
    return 0;
}

FRESH_TEST(loading_unloading_and_listing_libraries_race_with_collections,
           .under = COLLECTING " ROOST_GC_EVERY=256K")
{
    atomic_bool enough = false;
    pthread_t leaker = thread_start(keep_leaking, &enough);
    for (int round = 0; round < 100; round++) {
        void *plugin = open_plugin();
        uintptr_t *cells = dlsym(plugin, "thread_cells");
        witnesses_make(cells, 0);
        dl_iterate_phdr(allocate_for_object, NULL);
        assert_string_equal(*(char **)dlsym(plugin, "greeting"), "hello");
        assert_int_equal(witnesses_intact(cells, 0), WITNESSES);
        assert_int_equal(dlclose(plugin), 0);
    }
    enough = true;
    thread_join(leaker);
    assert_at_least(collections_so_far(), 50);
}
