/* The C functions of gperftools. */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "tests/preload/support/entry_points.h"
#include "tests/support/blocks.h"
#include "tests/support/fresh.h"
#include "tests/support/process.h"

/* Each of them takes at most three words, and ignores those that it does not declare. */
static uintptr_t call(const char *name, uintptr_t first, uintptr_t second, uintptr_t third)
{
    return ((uintptr_t(*)(uintptr_t, uintptr_t, uintptr_t))preloaded_symbol(name))(first, second,
                                                                                   third);
}

static size_t property(const char *name)
{
    size_t value;
    assert_true(
        (int)call("MallocExtension_GetNumericProperty", (uintptr_t)name, (uintptr_t)&value, 0));
    return value;
}

static size_t allocated(void)
{
    return property("generic.current_allocated_bytes");
}

FRESH_TEST(each_allocation_is_from_our_heap)
{
    static const char *const names[] = {
        "tc_malloc",      "tc_malloc_skip_new_handler",
        "tc_new",         "tc_new_nothrow",
        "tc_newarray",    "tc_newarray_nothrow",
        "tc_new_aligned", "tc_new_aligned_nothrow",
        "tc_calloc",      "tc_newarray_aligned",
        "tc_memalign",    "tc_newarray_aligned_nothrow",
        "tc_valloc",      "tc_pvalloc",
    };
    for (size_t i = 0; i < LENGTH(names); i++) {
        size_t before = allocated();
        size_t size = strstr(names[i], "memalign") ? 4096 : 80;
        uintptr_t b = call(names[i], size, 1024, 0);
        size_t usable = call("tc_malloc_size", b, 0, 0);
        assert_int_equal(allocated() - before, usable);
        assert_at_least(usable, strstr(names[i], "calloc") ? 80 * KIB : 80);
        assert_int_equal(b % (strstr(names[i], "align") || strstr(names[i], "valloc") ? 1024 : 16),
                         0);
    }
}

FRESH_TEST(each_way_to_free_takes_a_block_from_malloc)
{
    static const char *const families[] = {"tc_delete", "tc_deletearray"};
    static const char *const forms[] = {"",         "_sized",         "_nothrow",
                                        "_aligned", "_sized_aligned", "_aligned_nothrow"};
    char names[15][40] = {"tc_free", "tc_cfree", "tc_free_sized"};
    for (size_t i = 0; i < 12; i++)
        stpcpy(stpcpy(names[3 + i], families[i / 6]), forms[i % 6]);
    size_t before = allocated();
    for (size_t i = 0; i < LENGTH(names); i++) {
        call(names[i], (uintptr_t)memalign(64, 64), 64, 64);
        call(names[i], 0, 64, 64);
        assert_int_equal(allocated(), before);
    }
}

FRESH_TEST(resizing_and_failing_are_as_in_libc)
{
    void *b;
    assert_int_equal((int)call("tc_posix_memalign", (uintptr_t)&b, 24, 100), EINVAL);
    assert_int_equal((int)call("tc_posix_memalign", (uintptr_t)&b, 256, 100), 0);
    b = (void *)call("tc_realloc", (uintptr_t)memset(b, 'x', 100), 5000, 0);
    assert_filled(b, 'x', 100);
    assert_at_least(malloc_usable_size(b), 5000);
    assert_fails(call("tc_malloc", SIZE_MAX, 0, 0), 0, ENOMEM);
    assert_fails(call("tc_calloc", SIZE_MAX, 2, 0), 0, ENOMEM);
    assert_int_equal(call("tc_new_nothrow", SIZE_MAX, 0, 0), 0);
    assert_int_equal(call("tc_nallocx", 1000, 0, 0), malloc_usable_size(malloc(1000)));
}

FRESH_TEST(the_numbers_add_up_to_the_heap)
{
    blocks_take(10 * MIB, 1024);
    blocks_drop(blocks_take(10 * MIB, 3000));
    assert_in_range(allocated(), 10 * MIB, 11 * MIB);
    assert_in_range(property("tcmalloc.pageheap_free_bytes"), 9 * MIB, 11 * MIB);
    assert_int_equal(allocated() + property("tcmalloc.thread_cache_free_bytes") +
                         property("tcmalloc.transfer_cache_free_bytes") +
                         property("tcmalloc.central_cache_free_bytes") +
                         property("tcmalloc.pageheap_free_bytes") +
                         property("tcmalloc.pageheap_unmapped_bytes"),
                     property("generic.heap_size"));
    assert_false((int)call("MallocExtension_GetNumericProperty", (uintptr_t) "generic", 0, 0));
}

FRESH_TEST(releasing_gives_back_what_was_asked)
{
    blocks_drop(blocks_take(24 * MIB, 3000));
    size_t before = process_resident_bytes();
    call("MallocExtension_ReleaseToSystem", 8 * MIB, 0, 0);
    assert_in_range(before - process_resident_bytes(), 7 * MIB, 12 * MIB);
    call("MallocExtension_ReleaseFreeMemory", 0, 0, 0);
    assert_at_least(before - process_resident_bytes(), 22 * MIB);
    assert_int_equal(property("tcmalloc.pageheap_free_bytes"), 0);
}

FRESH_TEST(aggressive_decommit_keeps_no_free_page)
{
    const char *name = "tcmalloc.aggressive_memory_decommit";
    for (size_t is_on = 2; is_on-- > 0;) {
        assert_true((int)call("MallocExtension_SetNumericProperty", (uintptr_t)name, is_on, 0));
        assert_int_equal(property(name), is_on);
        blocks_drop(blocks_take(8 * MIB, 3000));
        assert_int_equal(property("tcmalloc.pageheap_free_bytes") == 0, is_on);
    }
}

FRESH_TEST(the_description_fits_its_buffer, .each = "0 1 20 200")
{
    char text[300];
    memset(text, 'x', sizeof text);
    size_t capacity = variant_size(variant);
    call("MallocExtension_GetStats", (uintptr_t)text, capacity, 0);
    assert_true(capacity == 0 || strlen(text) == capacity - 1);
    assert_filled(text + capacity, 'x', sizeof text - capacity);
}
