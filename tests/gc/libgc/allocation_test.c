/* The allocators, GC_realloc and GC_free, and the queries about a block. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tests/gc/support/fates.h"

static size_t next_size(size_t size)
{
    return size + 1 + size / 16;
}

FRESH_TEST(blocks_are_aligned_large_enough_and_zeroed_when_reused)
{
    for (int round = 0; round < 3; round++) {
        for (size_t size = 0; size < MIB; size = next_size(size)) {
            void *block = GC_malloc(size);
            assert_int_equal((uintptr_t)block % 16, 0);
            assert_true(GC_size(block) >= size);
            assert_true(all_bytes_are(block, 0, size));
            memset(block, 0xff, size);
        }
        collect();
    }
}

FRESH_TEST(empty_blocks_are_distinct)
{
    roots[0] = GC_malloc(0);
    roots[1] = GC_malloc(0);
    assert_non_null(roots[0]);
    assert_ptr_not_equal(roots[0], roots[1]);
}

FRESH_TEST(the_first_allocation_starts_the_collector, .before_init = true)
{
    assert_false(GC_is_init_called());
    fill(roots, survivor);
    assert_true(GC_is_init_called());
    GC_init();
    check_fates();
}

FRESH_TEST(base_finds_the_block_around_any_of_its_bytes)
{
    for (size_t size = 1; size < 8 * MIB; size = 2 * size + 1) {
        char *block = GC_malloc_atomic(size);
        for (size_t offset = 0; offset < size; offset = next_size(offset))
            assert_ptr_equal(GC_base(block + offset), block);
        assert_ptr_equal(GC_base(block + size - 1), block);
        assert_true(GC_is_heap_ptr(block + size - 1));
    }
}

FRESH_TEST(other_memory_is_not_the_collected_heap)
{
    int local = 0;
    void *from_malloc = malloc(SPECIMEN_BYTES);
    void *outside[] = {NULL, &local, roots, from_malloc, (void *)1, (void *)UINTPTR_MAX};
    for (size_t i = 0; i < sizeof outside / sizeof *outside; i++) {
        assert_null(GC_base(outside[i]));
        assert_false(GC_is_heap_ptr(outside[i]));
    }
    free(from_malloc);
}

static void *plain_holder(void)
{
    return GC_malloc(4 * sizeof(void *));
}

FRESH_TEST(every_word_of_a_plain_object_is_scanned)
{
    fill_holders(plain_holder, 4, "P");
    check_fates();
    wipe(roots);
    check_all_die();
}

static void *atomic_holder(void)
{
    return must_live(GC_malloc_atomic(4 * sizeof(void *)));
}

FRESH_TEST(atomic_objects_are_not_scanned)
{
    fill_holders(atomic_holder, 4, "-");
    check_fates();
}

static void *uncollectable_holder(void)
{
    return GC_malloc_uncollectable(2 * sizeof(void *));
}

static void toggle_hiding(void)
{
    for (size_t i = 0; i < BATCH; i++)
        roots[i] = (void *)GC_HIDE_POINTER(roots[i]);
}

FRESH_TEST(an_unreachable_uncollectable_object_is_a_root_until_freed)
{
    fill_holders(uncollectable_holder, 2, "P");
    toggle_hiding();
    check_fates();
    toggle_hiding();
    for (size_t i = 0; i < BATCH; i++)
        GC_free(roots[i]);
    wipe(roots);
    check_all_die();
}

static void *atomic_uncollectable_holder(void)
{
    return must_live(GC_malloc_atomic_uncollectable(sizeof(void *)));
}

FRESH_TEST(an_atomic_uncollectable_object_stays_but_keeps_nothing)
{
    fill_holders(atomic_uncollectable_holder, 1, "-");
    wipe(roots);
    check_fates();
}

FRESH_TEST(a_large_uncollectable_object_is_scanned_to_its_end)
{
    void **block = GC_malloc_uncollectable(MIB);
    assert_true(all_bytes_are(block, 0, MIB));
    fill(block + MIB / sizeof *block - BATCH, survivor);
    check_fates();
}

FRESH_TEST(off_page_objects_live_through_their_start_and_only_plain_ones_are_scanned)
{
    void **plain = must_live(GC_malloc_ignore_off_page(MIB));
    void **atomic = must_live(GC_malloc_atomic_ignore_off_page(MIB));
    assert_true(all_bytes_are(plain, 0, MIB));
    fill(plain + MIB / sizeof *plain - BATCH, survivor);
    fill(atomic, victim);
    roots[0] = plain;
    roots[1] = (char *)atomic + 255;
    check_fates();
}

FRESH_TEST(realloc_keeps_the_contents_and_zeroes_the_growth)
{
    char *block = NULL;
    size_t old_size = 0;
    for (size_t size = 1; size < 4 * MIB; old_size = size, size += 1 + size / 3) {
        block = GC_realloc(block, size);
        assert_true(all_bytes_are(block, 0x77, old_size));
        assert_true(all_bytes_are(block + old_size, 0, size - old_size));
        memset(block, 0x77, size);
    }
    assert_null(GC_realloc(block, 0));
}

FRESH_TEST(bytes_cut_off_by_realloc_come_back_as_zero)
{
    for (size_t size = 16; size < MIB; size *= 3) {
        size_t kept = size - size / 4;
        char *block = GC_realloc(GC_realloc(memset(GC_malloc(size), 0x77, size), kept), size);
        assert_true(all_bytes_are(block, 0x77, kept));
        assert_true(all_bytes_are(block + kept, 0, size - kept));
    }
}

FRESH_TEST(realloc_keeps_the_kind)
{
    size_t size = BATCH * sizeof(void *);
    fill(roots[0] = GC_realloc(GC_malloc(8), size), survivor);
    fill(roots[1] = GC_realloc(GC_malloc_atomic(8), size), victim);
    for (size_t i = 0; i < BATCH; i++)
        *(void **)GC_realloc(GC_malloc_uncollectable(8), size) = survivor();
    check_fates();
}

FRESH_TEST(freed_memory_is_reused_without_a_collection)
{
    GC_disable();
    GC_free(NULL);
    for (size_t size = 64; size <= MIB; size *= 4)
        for (size_t done = 0; done < 64 * MIB; done += size + 64) {
            char *block = GC_malloc(size);
            assert_int_equal(block[0] | block[size - 1], 0);
            block[0] = block[size - 1] = 1;
            GC_free(block);
        }
    assert_in_range(GC_get_heap_size(), 1, 24 * MIB);
}

FRESH_TEST(aligned_objects_are_aligned_zeroed_and_kept)
{
    for (size_t i = 0; i < BATCH; i++) {
        size_t alignment = sizeof(void *) << i % 10;
        size_t size = 8 + i * 40;
        if (i % 3)
            roots[i] = GC_memalign(alignment, size);
        else
            assert_int_equal(GC_posix_memalign(&roots[i], alignment, size), 0);
        assert_int_equal((uintptr_t)roots[i] % alignment, 0);
        assert_true(all_bytes_are(roots[i], 0, size));
        *(void **)roots[i] = survivor();
    }
    check_fates();
}

FRESH_TEST(posix_memalign_refuses_a_bad_alignment)
{
    void *block = NULL;
    assert_int_equal(GC_posix_memalign(&block, 24, 8), EINVAL);
    assert_int_equal(GC_posix_memalign(&block, 2, 8), EINVAL);
    assert_null(block);
}

FRESH_TEST(strings_are_copied_into_the_heap)
{
    assert_string_equal(GC_strdup("roost"), "roost");
    assert_string_equal(GC_strndup("roost", 3), "roo");
    assert_string_equal(GC_strndup("roost", 99), "roost");
    assert_true(GC_is_heap_ptr(GC_strdup("")));
    assert_null(GC_strdup(NULL));
}

static void *stubborn_holder(void)
{
    void *holder = GC_malloc_stubborn(sizeof(void *));
    GC_change_stubborn(holder);
    GC_end_stubborn_change(holder);
    return holder;
}

FRESH_TEST(stubborn_objects_are_plain_objects)
{
    fill_holders(stubborn_holder, 1, "P");
    check_fates();
}

FRESH_TEST(executable_pages_run_code, .before_init = true)
{
#ifdef __aarch64__
    static const uint32_t return_42[] = {0x52800540, 0xd65f03c0};
#else
    static const unsigned char return_42[] = {0xb8, 42, 0, 0, 0, 0xc3};
#endif
    GC_set_pages_executable(1);
    GC_INIT();
    if (!GC_get_pages_executable())
        fresh_skip("this collector gives no executable pages");
    void *code = memcpy(GC_malloc_atomic(sizeof return_42), return_42, sizeof return_42);
    __builtin___clear_cache(code, (char *)code + sizeof return_42);
    GC_reachable_here(code);
    assert_int_equal(((int (*)(void))code)(), 42);
}
