/* Plants a forest of small trees, then keeps making trees, one in sixteen of which replaces an old
 * one. Prints a checksum, how many gaps came during planting, and in nanoseconds each gap between
 * two trees that is long enough to be a pause. `forest idle SECONDS` prints the gaps of a loop that
 * does nothing. A last word of `settled` ends the planting with a whole collection. */
#include <gc.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "bench/support/workload.h"

enum { NODE_BYTES = 32, KEPT_ONE_IN = 16, SHORTEST_GAP_NS = 250000, MOST_GAPS = 1 << 20 };

typedef struct node {
    struct node *left, *right;
    size_t tree_number;
} node;

static struct {
    uint64_t last_step_ns;
    uint64_t *ns; /* from malloc, so that it is no root */
    size_t count, while_planting;
} gaps;

static uint64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static void step(void)
{
    uint64_t now = now_ns();
    if (now - gaps.last_step_ns >= SHORTEST_GAP_NS && gaps.count < MOST_GAPS)
        gaps.ns[gaps.count++] = now - gaps.last_step_ns;
    gaps.last_step_ns = now;
}

static node *tree_new(size_t height, size_t number)
{
    node *root = check_allocated(GC_MALLOC(sizeof *root));
    root->tree_number = number;
    if (height > 1) {
        root->left = tree_new(height - 1, number);
        root->right = tree_new(height - 1, number);
    }
    return root;
}

static uint64_t tree_sum(const node *root)
{
    return root ? root->tree_number + tree_sum(root->left) + tree_sum(root->right) : 0;
}

static uint64_t tend_forest(size_t live_bytes, size_t height, size_t turnovers, bool settles)
{
    size_t count = live_bytes / ((((size_t)1 << height) - 1) * NODE_BYTES);
    node **forest = check_allocated(GC_MALLOC(count * sizeof(node *)));
    worker chance = {0};
    for (size_t i = 0; i < (1 + turnovers) * count; i++) {
        node *tree = tree_new(height, i);
        if (i < count)
            forest[i] = tree;
        else if (i % KEPT_ONE_IN == 0)
            forest[random_below(&chance, count)] = tree;
        if (settles && i + 1 == count)
            GC_gcollect();
        step();
        if (i < count)
            gaps.while_planting = gaps.count;
    }
    uint64_t checksum = 0;
    for (size_t i = 0; i < count; i++)
        checksum = checksum * 31 + tree_sum(forest[i]);
    return checksum;
}

static size_t number_from(const char *text, size_t most)
{
    char *end;
    size_t number = strtoul(text, &end, 10);
    if (*end || number == 0 || number > most)
        errx(EXIT_FAILURE, "expected a number from 1 to %zu, not \"%s\"", most, text);
    return number;
}

int main(int argc, char **argv)
{
    GC_INIT();
    GC_start_mark_threads();
    gaps.ns = check_allocated(calloc(MOST_GAPS, sizeof *gaps.ns));
    gaps.last_step_ns = now_ns();
    uint64_t checksum = 0;
    if (argc == 3 && strcmp(argv[1], "idle") == 0) {
        uint64_t end_ns = now_ns() + number_from(argv[2], 3600) * 1000000000;
        while (gaps.last_step_ns < end_ns)
            step();
    } else if (argc == 4 || (argc == 5 && strcmp(argv[4], "settled") == 0)) {
        checksum = tend_forest(number_from(argv[1], MIB) * MIB, number_from(argv[2], 15),
                               number_from(argv[3], 1000), argc == 5);
    } else {
        errx(EXIT_FAILURE,
             "usage: forest LIVE_MIB HEIGHT TURNOVERS [settled], or forest idle SECONDS");
    }
    printf("%llu %zu\n", (unsigned long long)checksum, gaps.while_planting);
    for (size_t i = 0; i < gaps.count; i++)
        printf("%llu\n", (unsigned long long)gaps.ns[i]);
    return 0;
}
