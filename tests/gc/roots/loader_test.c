/* Libraries come and go, and the loader's locks are held, while collections run. */
#include "tests/gc/roots/plugin.h"
#include "tests/gc/support/stage.h"
#include "tests/gc/support/undeclared.h"

#include <link.h>
#include <stdatomic.h>
#include <unistd.h>

enum { ROUNDS = 200 };

static atomic_bool finished;

static void keep_collecting(void)
{
    while (!finished) {
        GC_gcollect();
        churn(16 << 10, SPECIMEN_BYTES);
    }
}

static void race_with_collections(void (*step)(void))
{
    pthread_t collector = start_thread(keep_collecting);
    for (int round = 0; round < ROUNDS; round++)
        step();
    finished = true;
    join_thread(collector);
}

static void *open_library(const char *path)
{
    void *library = dlopen(path, RTLD_NOW);
    assert_non_null(library);
    return library;
}

FRESH_TEST(the_data_of_a_library_is_a_root_from_dlopen_to_dlclose)
{
    void *plugin = open_library(PLUGIN_PATH);
    fill(dlsym(plugin, "static_slots"), survivor);
    check_fates();
    assert_int_equal(dlclose(plugin), 0);
    check_all_die();
}

static void load_and_unload_quiet_library(void)
{
    for (int i = 0; i < 5; i++)
        assert_int_equal(dlclose(open_library("libresolv.so.2")), 0);
}

FRESH_TEST(loading_and_unloading_race_with_collections)
{
    race_with_collections(load_and_unload_quiet_library);
}

static void load_and_unload_plugin(void)
{
    void *plugin = open_library(PLUGIN_PATH);
    churn(16 << 10, sizeof "hello");
    assert_string_equal(*(char **)dlsym(plugin, "greeting"), "hello");
    *(void **)dlsym(plugin, "thread_slots") = GC_malloc(8);
    assert_int_equal(dlclose(plugin), 0);
}

FRESH_TEST(a_constructor_allocates_and_collects_while_another_thread_does)
{
    race_with_collections(load_and_unload_plugin);
}

static int allocate_for_object(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size;
    (void)unused;
    char *name = GC_strdup(object->dlpi_name);
    churn(MIB / 4, MIB / 16); /* large blocks, so as to leave the fast path */
    assert_string_equal(name, object->dlpi_name);
    return 0;
}

static void allocate_under_the_loader_lock(void)
{
    dl_iterate_phdr(allocate_for_object, NULL);
}

FRESH_TEST(allocation_inside_dl_iterate_phdr_races_with_collections)
{
    race_with_collections(allocate_under_the_loader_lock);
}

static int check_at_first_object(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)object;
    (void)size;
    (void)unused;
    check_fates();
    return 1;
}

FRESH_TEST(a_collection_inside_dl_iterate_phdr_finds_static_data)
{
    fill(roots, survivor);
    assert_int_equal(dl_iterate_phdr(check_at_first_object, NULL), 1);
}

static atomic_bool lingering;

static int linger(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)object, (void)size, (void)unused;
    lingering = true;
    usleep(50000);
    lingering = false;
    return 1;
}

static void linger_in_the_loader(void)
{
    dl_iterate_phdr(linger, NULL);
    park();
}

static void stop_a_thread_in_the_loader(void (*stop_and_resume)(pthread_t))
{
    pthread_t thread = start_thread(linger_in_the_loader);
    for (int nap = 0; !lingering && nap < 1000; nap++)
        usleep(1000);
    stop_and_resume(thread);
    unpark();
    join_thread(thread);
}

static void suspend_and_collect(pthread_t thread)
{
    GC_suspend_thread(thread);
    assert_false(lingering);
    GC_gcollect();
    GC_resume_thread(thread);
}

FRESH_TEST(a_thread_is_not_suspended_while_it_holds_the_list_of_libraries)
{
    stop_a_thread_in_the_loader(suspend_and_collect);
}

static void stop_the_world(pthread_t thread)
{
    (void)thread;
    GC_stop_world_external();
    bool stopped_inside = lingering;
    GC_start_world_external();
    assert_false(stopped_inside);
}

FRESH_TEST(the_world_is_not_stopped_while_a_thread_holds_the_list_of_libraries)
{
    stop_a_thread_in_the_loader(stop_the_world);
}
