/* A program that is linked with another allocator. */
#include <dlfcn.h>
#include <string.h>

#include "tests/preload/support/entry_points.h"

void *rival_allocate(size_t size);
size_t rival_blocks_freed(void);

FRESH_TEST(blocks_of_the_displaced_allocator_go_back_to_it)
{
    free(malloc(100));
    assert_int_equal(rival_blocks_freed(), 0);

    char *theirs = memset(rival_allocate(100), 'r', 100);
    assert_in_range(malloc_usable_size(theirs), 100, 150);
    theirs = realloc(theirs, 1000);
    assert_filled(theirs, 'r', 100);
    free(theirs);
    assert_int_equal(rival_blocks_freed(), 2);
}

FRESH_TEST(a_handle_to_the_displaced_allocator_gives_our_function, .each = "malloc free realloc")
{
    void *rival = dlopen("librival.so", RTLD_NOW | RTLD_NOLOAD);
    assert_non_null(rival);
    assert_ptr_equal(dlsym(rival, variant), dlsym(RTLD_DEFAULT, variant));
    assert_ptr_equal(dlsym(rival, "rival_allocate"), rival_allocate);
}
