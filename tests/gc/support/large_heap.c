/* Readers of /proc, and the large tree. */
#include "tests/gc/support/large_heap.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TREE_DEPTH = 20, LINE_BYTES = 4096 };

static size_t status_field(const char *name)
{
    FILE *status = fopen("/proc/self/status", "re");
    assert_non_null(status);
    char line[LINE_BYTES];
    size_t value = 0;
    while (fgets(line, sizeof line, status))
        if (strncmp(line, name, strlen(name)) == 0)
            value = strtoul(line + strlen(name), NULL, 10);
    assert_int_equal(fclose(status), 0);
    assert_true(value > 0);
    return value;
}

size_t thread_count(void)
{
    return status_field("Threads:");
}

size_t resident_bytes(void)
{
    return status_field("VmRSS:") * 1024;
}

size_t mapping_count(void)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    assert_non_null(maps);
    size_t lines = 0;
    for (int letter; (letter = getc(maps)) != EOF;)
        lines += letter == '\n';
    assert_int_equal(fclose(maps), 0);
    return lines;
}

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
    churn(4 * (size_t)MIB, 2 * sizeof(void *));
    assert_int_equal(tree_size(*root), (1 << TREE_DEPTH) - 1);
}

void wake_markers(void)
{
    cpu_set_t usable;
    assert_int_equal(sched_getaffinity(0, sizeof usable, &usable), 0);
    if (CPU_COUNT(&usable) < 2)
        scenario_skip();
    size_t before = thread_count();
    collect_large_heap();
    assert_true(thread_count() > before);
}
