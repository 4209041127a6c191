/* nary N DEPTH ROUNDS ORDER... is section 4.2 of the depth-first paper: it copies a tree by walking
 * it, and then compacts. It prints a line of JSON for each round, with the orders taking turns. */
#include "bench/compact/nary.h"

#include <stdio.h>

static void **volatile tree;

static double copy_ns(void)
{
    roost_stats stats;
    roost_get_stats(&stats);
    return (double)stats.copy_total_ns;
}

int main(int argc, char **argv)
{
    if (argc < 5)
        errx(EXIT_FAILURE, "usage: nary N DEPTH ROUNDS ORDER...");
    size_t n = number_from(argv[1], 2, 512);
    size_t depth = number_from(argv[2], 2, 26);
    double nodes = 0;
    for (size_t level = 0; level < depth; level++)
        nodes = nodes * (double)n + 1;

    tree = nary_tree(n, depth, NULL);
    for (size_t rounds = number_from(argv[3], 1, 10000); rounds > 0; rounds--) {
        for (char **name = argv + 4; *name; name++) {
            compact_or_exit(order_named(*name)); /* so that the walk finds this order's layout */
            double before = copy_ns();
            double start = now_ns();
            tree = nary_tree(n, depth, tree);
            compact_or_exit(order_named(*name));
            double whole = now_ns() - start;
            printf("{\"order\": \"%s\", \"whole_ns\": %.2f, \"copy_ns\": %.2f}\n", *name,
                   whole / nodes, (copy_ns() - before) / nodes);
        }
    }
    return 0;
}
