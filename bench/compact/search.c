/* search STRUCTURE MEGABYTES HEAP builds a structure on the preloaded library and prints a line of
 * JSON about it. Then each number on its input makes it time that many searches, so that run.py can
 * interleave several of these. HEAP is malloc, GC_malloc, none (precise objects) or a copy order.
 */
#include <stdbool.h>
#include <stdio.h>
#include <sys/mman.h>

#include "bench/compact/orders.h"
#include "bench/compact/structures.h"
#include "gc.h"
#include "tests/support/blocks.h"
#include "tests/support/process.h"

#define TABLE_LENGTH   ((size_t)1 << TABLE_BITS)
#define TRAILS_COUNTED 2000
#define LONGEST_TRAIL  (64 * KIB)

static const size_t sizes[] = {sizeof(node), sizeof(pair), sizeof(cons),
                               TABLE_LENGTH * sizeof(void *)};

static void *root;

static void *allocate_plainly(object_sort sort)
{
    return memset(check_allocated(door.allocate(sizes[sort])), 0, sizes[sort]);
}

static void *allocate_precisely(object_sort sort)
{
    static const roost_type *types[OBJECT_SORTS];
    static __typeof__(&roost_new_array) new_array;
    if (!new_array) {
        __typeof__(&roost_type_new) describe = PRELOADED(roost_type_new);
        types[NEW_NODE] =
            describe(sizeof(node), (size_t[]){offsetof(node, left), offsetof(node, right)}, 2);
        types[NEW_PAIR] = describe(sizeof(pair), NULL, 0);
        types[NEW_CONS] =
            describe(sizeof(cons), (size_t[]){offsetof(cons, first), offsetof(cons, rest)}, 2);
        types[NEW_TABLE] = describe(sizeof(void *), (size_t[]){0}, 1);
        new_array = PRELOADED(roost_new_array);
    }
    return check_allocated(new_array(types[sort], sort == NEW_TABLE ? TABLE_LENGTH : 1));
}

/* A virtual machine's host may back memory only at its first use, which costs more than the copy.
 * So the kernel is left with pages that have just been used, for to-space to get. */
static void warm_free_memory(size_t bytes)
{
    void *used = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (used == MAP_FAILED)
        err(EXIT_FAILURE, "mmap");
    madvise(used, bytes, MADV_HUGEPAGE);
    memset(used, 1, bytes);
    munmap(used, bytes);
}

static void compact(roost_order order, size_t bytes)
{
    warm_free_memory(bytes);
    double start = now_ns();
    if (PRELOADED(roost_compact)(order) != 0)
        err(EXIT_FAILURE, "roost_compact");
    double whole = now_ns() - start;
    roost_stats stats;
    PRELOADED(roost_get_stats)(&stats);
    printf("\"compact_ms\": %.2f, \"copy_ms\": %.2f, ", whole / 1e6,
           (double)stats.copy_total_ns / 1e6);
}

static int by_address(const void *a, const void *b)
{
    return (*(const uintptr_t *)a > *(const uintptr_t *)b) -
           (*(const uintptr_t *)a < *(const uintptr_t *)b);
}

static size_t distinct_units(const trail *sorted, size_t unit)
{
    size_t count = 0;
    for (size_t i = 0; i < sorted->count; i++)
        count += i == 0 || sorted->addresses[i] / unit != sorted->addresses[i - 1] / unit;
    return count;
}

static void count_touches(const structure *shape)
{
    worker random = {.random = 2};
    trail left = {check_allocated(calloc(LONGEST_TRAIL, sizeof(uintptr_t))), 0};
    size_t lines = 0;
    size_t pages = 0;
    for (int i = 0; i < TRAILS_COUNTED; i++) {
        left.count = 0;
        shape->search_leaving(root, random_key(&random), &left);
        qsort(left.addresses, left.count, sizeof *left.addresses, by_address);
        lines += distinct_units(&left, 64);
        pages += distinct_units(&left, 4 * KIB);
    }
    free(left.addresses);
    printf("\"lines\": %.2f, \"pages\": %.2f, ", (double)lines / TRAILS_COUNTED,
           (double)pages / TRAILS_COUNTED);
}

static double time_searches(const structure *shape, worker *random, size_t count)
{
    double start = now_ns();
    for (size_t i = 0; i < count; i++)
        random->checksum += shape->search(root, random_key(random));
    return (now_ns() - start) / (double)count;
}

int main(int argc, char **argv)
{
    if (argc != 4)
        errx(EXIT_FAILURE, "usage: search tree|trees|lists MEGABYTES HEAP");
    const structure *shape = structure_named(argv[1]);
    size_t entries = number_from(argv[2], 1, 10000) * 1000000 / shape->entry_bytes;
    const char *heap = argv[3];
    bool is_precise = !strstr(heap, "malloc");
    bool is_collected = strcmp(heap, "malloc") != 0;

    door_open(is_collected ? "GC_malloc" : "malloc");
    if (is_collected) /* the nodes are listed where no collector looks, until they are linked */
        PRELOADED(GC_disable)();
    root = shape->build(is_precise ? allocate_precisely : allocate_plainly, entries);
    if (is_collected)
        PRELOADED(GC_enable)();
    printf("{");
    if (is_precise && strcmp(heap, "none") != 0)
        compact(order_named(heap), entries * shape->entry_bytes);
    count_touches(shape);
    printf("\"peak_rss\": %zu}\n", process_peak_bytes());

    worker random = {.random = 3};
    for (char line[32]; fflush(stdout) == 0 && fgets(line, sizeof line, stdin);) {
        size_t count = number_from(strtok(line, "\n") ?: "", 4, SIZE_MAX);
        time_searches(shape, &random, count / 4); /* the caches hold another process's data */
        double each = time_searches(shape, &random, count);
        printf("{\"search_ns\": %.2f, \"checksum\": %u}\n", each, (unsigned)random.checksum);
    }
    return 0;
}
