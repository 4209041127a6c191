/* Ptree, from section 4.1 of the LPS paper: between barriers, each thread builds a tree of 16-byte
 * nodes, again and again. As there, the allocation rate leaves out freeing and collecting. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/lps/collector.h"
#include "bench/lps/report.h"
#include "bench/lps/team.h"
#include "roost.h"
#include "tests/support/blocks.h"
#include "tests/support/process.h"

enum { DEPTH = 20, NODES = (1 << DEPTH) - 1 };

typedef struct node {
    struct node *left, *right;
} node;

static struct {
    size_t rounds;
    bool collected;
    double building_seconds; /* written by thread 0 alone */
} ptree;

static double paused_seconds(void)
{
    roost_stats stats = {0};
    if (ptree.collected)
        PRELOADED(roost_get_stats)(&stats);
    return (double)stats.pause_total_ns / 1e9;
}

static node *build(int depth)
{
    node *root = door.allocate(sizeof *root);
    if (!root)
        err(1, "cannot allocate a node");
    root->left = depth > 1 ? build(depth - 1) : NULL;
    root->right = depth > 1 ? build(depth - 1) : NULL;
    return root;
}

/* Counts the nodes, and frees them unless that is left to the collector. */
static size_t dismantle(node *root)
{
    if (!root)
        return 0;
    size_t count = 1 + dismantle(root->left) + dismantle(root->right);
    if (!ptree.collected)
        free(root);
    return count;
}

static void grow_trees(size_t index)
{
    for (size_t round = 0; round < ptree.rounds; round++) {
        team_meet();
        double paused = index == 0 ? paused_seconds() : 0;
        double start = wall_seconds();
        team_meet();
        node *tree = build(DEPTH);
        team_meet();
        if (index == 0) {
            double elapsed = wall_seconds() - start;
            ptree.building_seconds += elapsed - (paused_seconds() - paused);
        }
        if (dismantle(tree) != NODES)
            errx(1, "a tree lost nodes");
    }
}

int main(int argc, char **argv)
{
    if (argc != 4)
        errx(2, "usage: ptree malloc|GC_malloc THREADS ROUNDS");
    door_open(argv[1]);
    ptree.collected = door_is_collected();
    size_t threads = parse_count(argv[2], MAX_TEAM);
    ptree.rounds = parse_count(argv[3], 1000000);

    double start = wall_seconds();
    team_run(threads, grow_trees);
    double allocations = (double)(threads * ptree.rounds * NODES);
    printf("{\"rate\": %.0f, \"overall_rate\": %.0f, \"peak_rss\": %zu}\n",
           allocations / ptree.building_seconds, allocations / (wall_seconds() - start),
           process_peak_bytes());
    return 0;
}
