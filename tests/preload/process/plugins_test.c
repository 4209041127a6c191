/* Plugins: their thread-local storage, and those that are bound to glibc's own malloc. */
#include <dlfcn.h>
#include <fcntl.h>
#include <gnu/lib-names.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "tests/preload/support/churn.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

#define PLUGIN "./libplugin.so"

/* More copies than the loader's table of TLS blocks has spare room for, so that it is resized. */
enum { COPIES = 40 };

static struct {
    pthread_mutex_t lock; /* keeps a copy loaded while a thread is inside it */
    void *handle;
    size_t (*visit)(void);
    char path[32];
} copies[COPIES];

static void *symbol_of(void *library, const char *name)
{
    assert_non_null(library);
    void *symbol = dlsym(library, name);
    assert_non_null(symbol);
    return symbol;
}

static void copy_plugin(size_t index)
{
    int original = open(PLUGIN, O_RDONLY);
    int copy = memfd_create("plugin", 0);
    assert_true(sendfile(copy, original, NULL, GIB) > 0);
    close(original);
    snprintf(copies[index].path, sizeof copies[index].path, "/proc/self/fd/%d", copy);
    pthread_mutex_init(&copies[index].lock, NULL);
}

static void load_or_unload(size_t index)
{
    void *old = copies[index].handle;
    void *loaded = old ? NULL : dlopen(copies[index].path, RTLD_NOW);
    size_t (*visit)(void) = old ? NULL : symbol_of(loaded, "plugin_visit");
    pthread_mutex_lock(&copies[index].lock);
    copies[index].handle = loaded;
    copies[index].visit = visit;
    pthread_mutex_unlock(&copies[index].lock);
    if (old)
        assert_int_equal(dlclose(old), 0);
    else
        assert_int_equal(visit(), 1);
}

static void visit_loaded_copies(void)
{
    for (size_t i = 0; i < COPIES; i++) {
        pthread_mutex_lock(&copies[i].lock);
        if (copies[i].visit) {
            size_t visits = copies[i].visit();
            assert_int_equal(copies[i].visit(), visits + 1);
        }
        pthread_mutex_unlock(&copies[i].lock);
    }
}

FRESH_TEST(plugins_with_tls_come_and_go_while_threads_allocate)
{
    for (size_t i = 0; i < COPIES; i++)
        copy_plugin(i);
    churn_start(visit_loaded_copies);
    uint64_t seed = 3;
    for (int i = 0; i < 1500; i++)
        load_or_unload(random_below(&seed, COPIES));
    churn_stop();
}

static void *glibc_symbol(const char *name)
{
    return symbol_of(dlopen(LIBC_SO, RTLD_NOW | RTLD_NOLOAD), name);
}

static size_t glibc_bytes_in_use(void)
{
    struct mallinfo2 (*info)(void) = glibc_symbol("mallinfo2");
    return info().uordblks + info().hblkhd;
}

static void *deep_symbol(const char *name)
{
    return symbol_of(dlopen(PLUGIN, RTLD_NOW | RTLD_DEEPBIND), name);
}

FRESH_TEST(a_deepbind_plugin_allocates_and_frees_by_itself)
{
    void *(*make)(size_t) = deep_symbol("plugin_make");
    void (*release)(void *) = deep_symbol("plugin_free");
    churn_start(NULL);
    for (size_t size = 16; size <= 4 * MIB; size *= 2) {
        void *made = make(size);
        assert_at_least(glibc_bytes_in_use(), size);
        assert_filled(made, 'p', size);
        release(made);
    }
    churn_stop();
}

static void *adopt_blocks_of_glibc(void *size_pointer)
{
    size_t size = *(size_t *)size_pointer;
    void *(*make)(size_t) = deep_symbol("plugin_make");
    size_t (*glibc_usable_size)(void *) = glibc_symbol("malloc_usable_size");
    size_t before = glibc_bytes_in_use();
    for (size_t total = 0; total < 8 * MIB; total += size + 100) {
        void *made = make(size);
        assert_int_equal(malloc_usable_size(made), glibc_usable_size(made));
        free(made);

        void *grown = realloc(make(size), 3 * size);
        assert_filled(grown, 'p', size);
        assert_at_least(malloc_usable_size(grown), 3 * size);
        free(grown);
    }
    assert_at_most(glibc_bytes_in_use(), before + 256 * KIB);
    return NULL;
}

/* glibc takes these from the program break, from mmap, and from a thread's arena. */
FRESH_TEST(host_measures_grows_and_frees_blocks_that_glibc_made, .each = "24 3000 1M")
{
    size_t size = variant_size(variant);
    adopt_blocks_of_glibc(&size);
    thread_join(thread_start(adopt_blocks_of_glibc, &size));
}
