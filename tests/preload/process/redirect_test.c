/* Code that goes straight to libc for its allocator, and must get ours all the same. */
#include <dlfcn.h>
#include <errno.h>
#include <gnu/lib-names.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>

#include "tests/preload/support/churn.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/process.h"
#include "tests/support/refuse.h"
#include "tests/support/worker.h"

#define PLUGIN "./libplugin.so"

#ifdef __aarch64__
#define FIRST_VERSION "GLIBC_2.17"
#else
#define FIRST_VERSION "GLIBC_2.2.5"
#endif

static void *symbol_of(void *library, const char *name)
{
    assert_non_null(library);
    void *symbol = dlsym(library, name);
    assert_non_null(symbol);
    return symbol;
}

static void *glibc_symbol(const char *name)
{
    return symbol_of(dlopen(LIBC_SO, RTLD_NOW), name);
}

static void *deep_symbol(const char *name)
{
    return symbol_of(dlopen(PLUGIN, RTLD_NOW | RTLD_DEEPBIND), name);
}

static void exchange_blocks_with_plugin(void)
{
    void *(*make)(size_t) = deep_symbol("plugin_make");
    char *(*duplicate)(const char *) = deep_symbol("plugin_duplicate");
    void (*release)(void *) = deep_symbol("plugin_free");
    release(duplicate("from libc, which has always called us"));
    for (size_t size = 16; size <= 4 * MIB; size *= 2) {
        size_t before = mallinfo2().uordblks;
        void *made = make(size);
        assert_filled(made, 'p', size);
        assert_at_least(mallinfo2().uordblks, before + (size < 2 * KIB ? 0 : size));
        free(made);
        release(malloc(size));
    }
}

FRESH_TEST(a_deepbind_plugin_shares_blocks_with_its_host)
{
    exchange_blocks_with_plugin();
}

FRESH_TEST(a_deepbind_plugin_allocates_and_frees_by_itself)
{
    void *(*make)(size_t) = deep_symbol("plugin_make");
    void (*release)(void *) = deep_symbol("plugin_free");
    churn_start(NULL);
    for (size_t size = 16; size <= 4 * MIB; size *= 2) {
        void *made = make(size);
        assert_filled(made, 'p', size);
        release(made);
    }
    churn_stop();
}

static void open_plugin(const char *variant __attribute__((unused)))
{
    assert_non_null(dlopen(PLUGIN, RTLD_NOW | RTLD_DEEPBIND));
}

FRESH_TEST(a_deepbind_plugin_may_be_opened_before_constructors, .before_constructors = open_plugin)
{
    exchange_blocks_with_plugin();
}

FRESH_TEST(a_deepbind_plugin_needs_no_change_of_protection)
{
    void *plugin = dlopen(PLUGIN, RTLD_LAZY | RTLD_DEEPBIND);
    refuse_call(SYS_mprotect, EPERM);
    ((void (*)(void *))symbol_of(plugin, "plugin_free"))(strdup("ours"));
    assert_ptr_equal(glibc_symbol("valloc"), dlsym(RTLD_DEFAULT, "valloc"));
}

FRESH_TEST(a_handle_to_libc_gives_our_function,
           .each = ALLOCATORS
           " free malloc_usable_size malloc_trim mallinfo mallinfo2 mallopt "
           "malloc_stats malloc_info __libc_malloc __libc_free popen prctl syscall")
{
    assert_ptr_equal(glibc_symbol(variant), dlsym(RTLD_DEFAULT, variant));
}

FRESH_TEST(a_version_of_libc_gives_our_function, .each = "malloc free cfree")
{
    assert_ptr_equal(dlvsym(RTLD_DEFAULT, variant, FIRST_VERSION), dlsym(RTLD_DEFAULT, variant));
}

/* Another wrapper may be waiting behind ours, to call what it finds there. */
FRESH_TEST(a_handle_to_libc_gives_its_own_function, .each = "read poll sigaction _exit strdup")
{
    Dl_info found;
    assert_true(dladdr(glibc_symbol(variant), &found));
    assert_non_null(strstr(found.dli_fname, LIBC_SO));
    assert_ptr_equal(found.dli_saddr, glibc_symbol(variant));
}

FRESH_TEST(trimming_through_a_handle_to_libc_gives_memory_back, .under = "ROOST_PURGE_MS=never")
{
    blocks_drop(blocks_take(100 * MIB, 4000));
    assert_at_least(process_resident_bytes(), 90 * MIB);
    assert_int_equal(((int (*)(size_t))glibc_symbol("malloc_trim"))(0), 1);
    assert_at_most(process_resident_bytes(), 50 * MIB);
}

FRESH_TEST(a_plugin_finds_libraries_by_its_own_runpath_and_origin,
           .each = "libtracer.so $ORIGIN/libtracer.so", .under = "LD_LIBRARY_PATH=")
{
    void *(*open_from_plugin)(const char *) = deep_symbol("plugin_open");
    assert_null(dlopen("libtracer.so", RTLD_NOW));
    assert_non_null(open_from_plugin(variant));
}
