/* C++'s operators, whether its runtime is there from the start or arrives with a plugin. */
#include <dlfcn.h>
#include <stdlib.h>

#include "tests/preload/support/churn.h"
#include "tests/support/fresh.h"

#define PLUGIN    "./liboperators_plugin.so"
#define REPLACING "./libreplacing_plugin.so"
#define CHECKS                                                                                     \
    "blocks_are_aligned_and_released failure_is_bad_alloc_or_null "                                \
    "handler_runs_until_it_gives_up handler_may_throw handler_may_make_room"

static bool cxx_runtime_is_loaded(void)
{
    return dlopen("libstdc++.so.6", RTLD_LAZY | RTLD_NOLOAD) != NULL;
}

static void run_check(const char *path, const char *name)
{
    void *plugin = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    assert_non_null(plugin);
    void (*check)(void) = dlsym(plugin, name);
    assert_non_null(check);
    check();
}

FRESH_TEST(operators_work_in_a_cxx_program, .each = CHECKS, .also_preload = PLUGIN,
           .under = "ROOST_MAX_HEAP=64M")
{
    assert_true(cxx_runtime_is_loaded());
    run_check(PLUGIN, variant);
}

FRESH_TEST(operators_work_in_a_plugin_of_a_c_program, .each = CHECKS, .under = "ROOST_MAX_HEAP=64M")
{
    assert_false(cxx_runtime_is_loaded());
    run_check(PLUGIN, variant);
}

FRESH_TEST(nothrow_forms_reach_a_replaced_new_without_the_loader, .also_preload = REPLACING)
{
    run_check(REPLACING, "nothrow_forms_leave_the_loader_alone");
}

FRESH_TEST(a_c_program_does_not_load_the_cxx_runtime)
{
    churn_here_and_in_a_new_thread();
    assert_null(malloc(SIZE_MAX / 4));
    assert_false(cxx_runtime_is_loaded());
}
