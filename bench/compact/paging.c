/* paging DEPTH ORDER is section 4.3 of the depth-first paper: the page faults of copying a binary
 * tree, and of walking it afterwards, under LRU with any number of physical pages. The compiler has
 * made Roost's own copy orders report each of their reads and writes to this file. */
#include <stdio.h>

#include "bench/compact/nary.h"

#define PAGE_BYTES 4096
#define MOST_PAGES (1 << 20)

/* An access at depth d of this stack faults just when there are at most d physical pages. */
static struct {
    uintptr_t pages[MOST_PAGES]; /* the latest first */
    size_t count;
    size_t accesses_at[MOST_PAGES];
} * recency;

static void **volatile tree;

static void touch(uintptr_t address)
{
    uintptr_t carried = address / PAGE_BYTES;
    for (size_t depth = 0; depth < recency->count; depth++) {
        uintptr_t found = recency->pages[depth];
        recency->pages[depth] = carried;
        carried = found;
        if (found == address / PAGE_BYTES) {
            recency->accesses_at[depth]++;
            return;
        }
    }
    recency->pages[recency->count++] = carried;
}

#define HOOK(name)                                                                                 \
    void on_##name(uintptr_t) __asm__("__asan_" #name "_noabort") __attribute__((alias("touch")))
#define HOOKS(size)                                                                                \
    HOOK(load##size);                                                                              \
    HOOK(store##size)

HOOKS(1);
HOOKS(2);
HOOKS(4);
HOOKS(8);
HOOKS(16);
HOOKS(N);

void on_no_return(void) __asm__("__asan_handle_no_return");
void on_no_return(void)
{
}

/* Item i is the faults, beyond the first on each page, with i + 1 physical pages. */
static void report_and_reset(const char *before)
{
    size_t faults = 0;
    for (size_t depth = 1; depth < recency->count; depth++)
        faults += recency->accesses_at[depth];
    printf("%s[%zu", before, faults);
    for (size_t depth = 1; depth < recency->count; depth++)
        printf(",%zu", faults -= recency->accesses_at[depth]);
    printf("]");
    memset(recency, 0, sizeof *recency);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static void walk(void *const *node)
{
    touch((uintptr_t)node);
    void *const *children[] = {node[0], node[1]};
    for (size_t i = 0; i < 2 && children[i]; i++)
        walk(children[i]);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(EXIT_FAILURE, "usage: paging DEPTH bfs|dfs-link|dfs-reserve");
    recency = check_allocated(calloc(1, sizeof *recency));
    tree = nary_tree(2, number_from(argv[1], 2, 22), NULL);
    compact_or_exit(order_named(argv[2]));
    if (recency->count == 0)
        errx(EXIT_FAILURE, "the accesses of %s are not traced", argv[2]);
    report_and_reset("{\"copy\": ");
    walk(tree);
    report_and_reset(", \"walk\": ");
    printf("}\n");
    return 0;
}
