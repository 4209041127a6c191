/* Plugins that have thread-local storage. */
#include <dlfcn.h>
#include <fcntl.h>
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
