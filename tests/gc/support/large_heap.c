/* The large heap is one binary tree. */
#include "tests/gc/support/large_heap.h"

#include <sched.h>

enum { TREE_DEPTH = 20 };

static void *new_tree(int depth) /* NOLINT(misc-no-recursion) */
{
    void **tree = GC_malloc(2 * sizeof *tree);
    for (int side = 0; depth > 1 && side < 2; side++)
        tree[side] = new_tree(depth - 1);
    return tree;
}

static size_t tree_size(void **tree) /* NOLINT(misc-no-recursion) */
{
    return tree ? 1 + tree_size(tree[0]) + tree_size(tree[1]) : 0;
}

void collect_large_heap(void)
{
    void **root = &roots[BATCH - 1];
    GC_start_mark_threads();
    if (!*root)
        *root = new_tree(TREE_DEPTH);
    collect();
    churn(4 * MIB, 2 * sizeof(void *));
    assert_int_equal(tree_size(*root), (1 << TREE_DEPTH) - 1);
}

void start_mark_workers(void)
{
    cpu_set_t usable;
    assert_int_equal(sched_getaffinity(0, sizeof usable, &usable), 0);
    if (CPU_COUNT(&usable) < 2)
        fresh_skip("only one CPU");
    size_t before = process_threads();
    collect_large_heap();
    assert_true(process_threads() > before);
}
