/* No table or stack of the collector's has a fixed size. */
#include "tests/gc/support/large_heap.h"

#include <stdlib.h>

enum { RANGES = 100000, WIDE = 1000000, DEEP = 10000000 };

FRESH_TEST(a_hundred_thousand_ranges_are_added_scanned_and_removed)
{
    /* The gaps keep the ranges from being merged, and must not be scanned. */
    void **slots = calloc(2 * (size_t)RANGES, sizeof *slots);
    for (size_t i = 0; i < RANGES; i++) {
        size_t at = 2 * (i * 7919 % RANGES);
        GC_add_roots(&slots[at], &slots[at + 1]);
        slots[at] = survivor();
        slots[at + 1] = i % 100 ? NULL : victim();
    }
    check_fates();
    for (size_t at = 0; at < 2 * (size_t)RANGES; at += 2)
        GC_remove_roots(&slots[at], &slots[at + 1]);
    check_all_die();
    free(slots);
}

FRESH_TEST(thousands_of_exclusions_are_honoured)
{
    static void *slots[RANGES / 5];
    for (size_t at = 0; at < RANGES / 5; at += 2) {
        GC_exclude_static_roots(&slots[at], &slots[at + 1]);
        slots[at] = victim();
        slots[at + 1] = survivor();
    }
    check_fates();
}

static void collect_and_overwrite(size_t size)
{
    GC_gcollect();
    churn(16 * MIB, size);
}

FRESH_TEST(a_graph_a_million_wide_is_marked_whole_with_help, TWO_MARKERS)
{
    GC_start_mark_threads();
    node **table = roots[0] = GC_malloc(WIDE * sizeof(node *));
    for (size_t i = 0; i < WIDE; i++)
        table[i] = new_list(2);
    collect_and_overwrite(sizeof(node));
    for (size_t i = 0; i < WIDE; i++)
        check_list(table[i], 2);
    assert_int_equal(process_threads(), 2);
}

FRESH_TEST(a_list_ten_million_deep_is_marked_whole, .before_init = true)
{
    GC_set_all_interior_pointers(0); /* halves the memory needed */
    GC_INIT();
    GC_start_mark_threads();
    GC_disable();
    roots[0] = new_list(DEEP);
    GC_enable();
    collect_and_overwrite(sizeof(node));
    check_list(roots[0], DEEP);
}

/* Whichever end of a joint is followed first, a tooth waits on the mark stack meanwhile. */
typedef struct joint {
    node *left;
    struct joint *next;
    node *right;
} joint;

FRESH_TEST(a_comb_that_deepens_the_mark_stack_is_marked_whole)
{
    GC_start_mark_threads();
    GC_disable();
    for (size_t i = 0; i < WIDE; i++) {
        joint *head = GC_malloc(sizeof *head);
        *head = (joint){new_list(1), roots[0], new_list(1)};
        roots[0] = head;
    }
    GC_enable();
    collect_and_overwrite(sizeof(node));
    size_t joints = 0;
    for (joint *at = roots[0]; at; at = at->next, joints++) {
        check_list(at->left, 1);
        check_list(at->right, 1);
    }
    assert_int_equal(joints, WIDE);
}
