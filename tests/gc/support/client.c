/* Linked into every client of the libgc interface: starts the collector, and checks which it is. */
#include <dlfcn.h>
#include <gc.h>
#include <stdlib.h>

#include "tests/support/fresh.h"

void fresh_init(void)
{
    GC_INIT();
}

/* A library path that is ignored must not let one collector pass for the other. */
FRESH_TEST(the_intended_collector_is_loaded)
{
    Dl_info collector;
    assert_true(dladdr(dlsym(RTLD_DEFAULT, "GC_malloc"), &collector));
    void *library = dlopen(collector.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    assert_non_null(library);
    const char *loaded = dlsym(library, "roost_get_stats") ? "roost" : "libgc";
    const char *intended = getenv("INTENDED_COLLECTOR");
    if (!intended)
        fresh_skip("INTENDED_COLLECTOR is not set");
    assert_string_equal(loaded, intended);
}
