/* Where huge pages are always on and khugepaged is eager, the heap has them only where it fills
 * them. These cases run under with-eager-huge-pages. */
#include <malloc.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/numa/guest/placement.h"

#define HUGE_PAGE (2 * MIB)

/* For metadata, and for a huge page or two at the heap's growing end. */
#define SLACK (6 * MIB)

static size_t full_scans(void)
{
    return proc_number("/sys/kernel/mm/transparent_hugepage/khugepaged/full_scans", "");
}

/* Waits until khugepaged has been through the whole process. A decoy with one page shows that it
 * would have filled any such range of the heap. */
static size_t resident_after_khugepaged(void)
{
    char *mapping =
        mmap(NULL, 2 * HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(mapping, MAP_FAILED);
    char *decoy = mapping + -(uintptr_t)mapping % HUGE_PAGE;
    assert_int_equal(madvise(mapping, 2 * HUGE_PAGE, MADV_NOHUGEPAGE), 0);
    touch_pages(decoy, 1);
    assert_int_equal(madvise(decoy, HUGE_PAGE, MADV_HUGEPAGE), 0);
    for (size_t enough = full_scans() + 2; full_scans() < enough;)
        usleep(10000);
    unsigned char filled;
    assert_int_equal(mincore(decoy + MIB, 1, &filled), 0);
    assert_true(filled & 1);
    munmap(mapping, 2 * HUGE_PAGE);
    return process_resident_bytes();
}

FRESH_TEST(always_huge_spares_a_sparse_table)
{
    size_t before = process_resident_bytes();
    char *table = malloc(64 * MIB);
    assert_non_null(table);
    for (size_t at = 0; at < 64 * MIB; at += MIB)
        touch_pages(table + at, 4 * KIB);
    assert_at_most(resident_after_khugepaged(), before + SLACK);
    free(table);
}

FRESH_TEST(always_huge_spares_stacks_beside_filled_values)
{
    enum { STACKS = 640, SIZE = 64 * KIB, USED = 8 * KIB };
    static char *stacks[STACKS];
    size_t before = process_resident_bytes();
    block *values = NULL;
    for (size_t i = 0; i < STACKS; i++) {
        stacks[i] = malloc(SIZE);
        assert_non_null(stacks[i]);
        touch_pages(stacks[i] + SIZE - USED, USED);
        if (i % 8 == 0)
            values = blocks_join(blocks_take(SIZE, SIZE), values);
    }
    size_t touched = (size_t)STACKS * USED + blocks_bytes(values);
    assert_at_most(resident_after_khugepaged(), before + touched * 3 / 2 + SLACK);
    blocks_drop(values);
}

/* khugepaged is not waited for: with its usual settings it would take minutes. */
FRESH_TEST(always_huge_backs_a_dense_heap)
{
    process_run_on(0);
    block *chain = blocks_take(32 * MIB, 1000);
    assert_at_least(process_huge_page_bytes(), 20 * MIB);
    blocks_drop(chain);
}

FRESH_TEST(always_huge_leaves_the_holes_of_a_trimmed_heap)
{
    size_t before = process_resident_bytes();
    block *survivors = thin_out(blocks_take(32 * MIB, 1000));
    malloc_trim(0);
    size_t trimmed = process_resident_bytes();
    assert_at_most(trimmed, before + 4 * MIB + SLACK); /* survivors touch a tenth of the pages */
    assert_at_most(resident_after_khugepaged(), trimmed + HUGE_PAGE + MIB);
    blocks_drop(survivors);
}
