/* Huge pages go where they are filled, and nowhere else. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/preload/support/entry_points.h"
#include "tests/support/child.h"
#include "tests/support/process.h"
#include "tests/support/survivors.h"

enum { PATIENCE_MS = 20000 };

static char *volatile latest;

static void need_huge_pages(void)
{
    if (!process_may_have_huge_pages())
        fresh_skip("transparent huge pages");
}

FRESH_TEST(a_table_that_is_hardly_touched_is_hardly_resident, .each = "1024M 40M 8M")
{
    size_t size = variant_size(variant);
    for (size_t made = 0; made < GIB; made += size) {
        assert_non_null(latest = malloc(size));
        for (size_t at = 0; at < size; at += MIB)
            latest[at] = 1;
    }
    assert_at_most(process_resident_bytes(), 1024 * (size_t)getpagesize() + 8 * MIB);
}

__attribute__((noinline)) static char *allocate_or_die(size_t size)
{
    char *b = malloc(size);
    assert_non_null(b);
    return b;
}

__attribute__((noinline)) static void make_stack(size_t size)
{
    volatile char a_deeper_frame[200];
    a_deeper_frame[0] = 1;
    latest = allocate_or_die(size);
    latest[size - 1] = a_deeper_frame[0];
}

FRESH_TEST(filled_blocks_earn_no_huge_pages_for_another_callers, .each = "32K 256K")
{
    size_t size = variant_size(variant);
    size_t touched = 0;
    for (size_t made = 0; made < 256 * MIB; made += size) {
        make_stack(size);
        touched += 2 * (size_t)getpagesize();
        if (made % (8 * size) == 0) {
            latest = memset(allocate_or_die(size), 1, size);
            touched += size;
        }
    }
    assert_at_most(process_resident_bytes(), touched + touched / 2 + 8 * MIB);
}

FRESH_TEST(blocks_that_are_filled_get_them, .each = "100 20K 1M 40M")
{
    need_huge_pages();
    blocks_take(200 * MIB, variant_size(variant));
    assert_at_least(process_huge_page_bytes(), 120 * MIB);
}

FRESH_TEST(a_buffer_that_grows_by_realloc_gets_them)
{
    need_huge_pages();
    for (size_t size = 0, more = MIB; size < 200 * MIB; size += more, more = size / 2) {
        assert_non_null(latest = realloc(latest, size + more));
        touch_pages(latest + size, more);
    }
    assert_at_least(process_huge_page_bytes(), 120 * MIB);
}

FRESH_TEST(a_first_buffer_gets_them_afterwards_if_it_is_filled, .under = "ROOST_PURGE_MS=50")
{
    need_huge_pages();
    if (!process_may_collapse_pages())
        fresh_skip("MADV_COLLAPSE");
    latest = calloc(64, MIB);
    for (size_t at = 0; at < 64 * MIB; at += 4 * KIB)
        assert_int_equal(latest[at], 0); /* which makes nothing resident */
    block *buffer = blocks_take(1, 64 * MIB);
    for (int i = 0; i < PATIENCE_MS && process_huge_page_bytes() < 60 * MIB; i += 10)
        trickle_to_shrink(0, 10);
    assert_in_range(process_huge_page_bytes(), 60 * MIB, 66 * MIB);
    assert_at_most(process_resident_bytes(), 72 * MIB);
    blocks_drop(buffer);
}

FRESH_TEST(not_if_the_program_has_refused_them, .under = "ROOST_PURGE_MS=50")
{
    need_huge_pages();
    latest = aligned_alloc(2 * MIB, 64 * MIB);
    assert_int_equal(madvise(latest, 64 * MIB, MADV_NOHUGEPAGE), 0);
    touch_pages(latest, 64 * MIB);
    trickle_to_shrink(0, 200);
    assert_int_equal(process_huge_page_bytes(), 0);
}

static void grow_without_copying(void)
{
    size_t before = process_resident_bytes();
    assert_non_null(latest = realloc(latest, 256 * MIB));
    assert_at_most(process_peak_bytes(), before + 16 * MIB);
}

FRESH_TEST(a_half_filled_buffer_stays_one_mapping, .under = "ROOST_PURGE_MS=50")
{
    touch_pages(latest = malloc(128 * MIB), 64 * MIB);
    trickle_to_shrink(0, 200);
    assert_child_completes(grow_without_copying);
}

FRESH_TEST(a_purge_breaks_only_the_huge_pages_that_it_cuts)
{
    need_huge_pages();
    blocks_take(32 * MIB, 1000);
    block *middle = blocks_take(64 * KIB, 1000);
    blocks_take(32 * MIB, 1000);
    size_t huge_before = process_huge_page_bytes();
    blocks_drop(middle);
    malloc_trim(0);
    assert_at_least(process_huge_page_bytes() + 6 * MIB, huge_before);

    /* The rest of the region is still advised. */
    blocks_take(16 * MIB, 1000);
    assert_at_least(process_huge_page_bytes(), huge_before + 6 * MIB);
}
