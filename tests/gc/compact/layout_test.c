/* Each order puts the objects exactly where its paper says. */
#include <unistd.h>

#include "tests/gc/compact/model.h"

#define PAGE_HEAD 64 /* is left empty */
#define PAGE_ROOM (64 * KIB - PAGE_HEAD)

static size_t *sequence; /* the nodes, in the order in which they are expected */
static size_t placed;

static void describe_full_tree(unsigned height)
{
    model_begin(((size_t)1 << height) - 1);
    for (size_t i = 0; i < node_count; i++) {
        node *n = model_shape(i, "dpp", 1);
        for (size_t side = 0; side < 2 && 2 * i + 2 < node_count; side++)
            n->edges[side].target = 2 * i + 1 + side;
    }
}

/* Each node hangs from a random free field of an earlier one; `shared` then fills some others. */
static void describe_random(uint64_t seed, size_t count, bool mixed, bool shared)
{
    static const char *const layouts[] = {"dpp", "p", "pp", "pdddp", "ppppppppp", "dddddddddp"};
    model_begin(count);
    for (size_t i = 0; i < count; i++) {
        model_shape(i, layouts[mixed ? random_below(&seed, LENGTH(layouts)) : 0],
                    mixed && i % 9 == 0 ? 3 : 1);
        for (bool hung = i == 0; !hung;) {
            node *parent = &nodes[random_below(&seed, i)];
            edge *e = &parent->edges[random_below(&seed, parent->edge_count)];
            if ((hung = e->target == TO_NOTHING))
                e->target = i;
        }
    }
    for (size_t i = 0; shared && i < count; i++)
        if (nodes[i].edges[0].target == TO_NOTHING)
            nodes[i].edges[0].target = random_below(&seed, count);
}

static void lay_out(roost_order order)
{
    apart(model_build);
    compact(order);
    apart(model_check);
    sequence = calloc(node_count, sizeof *sequence);
    placed = 0;
}

/* Each lies right after the one before, unless it starts a later page. */
static void check_sequence(void)
{
    size_t page_bytes = 0;
    assert_int_equal(placed, node_count);
    for (size_t i = 1; i < placed; i++) {
        const node *before = &nodes[sequence[i - 1]];
        const node *n = &nodes[sequence[i]];
        page_bytes += model_footprint(before);
        if (page_bytes + model_footprint(n) > PAGE_ROOM) {
            assert_true(~n->address > ~before->address);
            page_bytes = 0;
        } else {
            assert_int_equal(~n->address - ~before->address, model_footprint(before));
        }
    }
}

/* ---- Depth first and breadth first */

static void place_in_preorder(size_t index)
{
    sequence[placed++] = index;
    for (size_t k = 0; k < nodes[index].edge_count; k++)
        if (nodes[index].edges[k].target != TO_NOTHING)
            place_in_preorder(nodes[index].edges[k].target);
}

FRESH_TEST(depth_first_orders_give_preorder, .each = "dfs-link dfs-reserve")
{
    describe_random(1, 20000, true, false);
    lay_out(order_named(variant));
    place_in_preorder(0);
    apart(check_sequence);
}

FRESH_TEST(bfs_gives_one_depth_after_another)
{
    describe_full_tree(13);
    lay_out(ROOST_ORDER_BFS);
    for (; placed < node_count; placed++)
        sequence[placed] = placed;
    apart(check_sequence);
}

/* ---- Cache-oblivious clusters, in a tree where node i has the children 2i + 1 and 2i + 2 */

static size_t descendant(size_t index, unsigned depth, size_t from_left)
{
    return ((index + 1) << depth) - 1 + from_left;
}

static void place_three(size_t leader)
{
    sequence[placed++] = leader;
    sequence[placed++] = descendant(leader, 1, 0);
    sequence[placed++] = descendant(leader, 1, 1);
}

/* 1-3, then 4-6, 7-9, 10-12 and 13-15. */
static void place_fifteen(size_t leader)
{
    place_three(leader);
    for (size_t i = 0; i < 4; i++)
        place_three(descendant(leader, 2, i));
}

/* 1-15, then 16-30 and so on to 241-255. */
FRESH_TEST(cohc_numbers_a_tree_of_height_8_as_figure_7_does)
{
    describe_full_tree(8);
    lay_out(ROOST_ORDER_COHC);
    place_fifteen(0);
    for (size_t i = 0; i < 16; i++)
        place_fifteen(descendant(0, 4, i));
    apart(check_sequence);
}

static void place_threes_depth_first(size_t leader)
{
    place_three(leader);
    for (size_t i = 0; i < 4 && descendant(leader, 2, i) < node_count; i++)
        place_threes_depth_first(descendant(leader, 2, i));
}

FRESH_TEST(co_cl_puts_clusters_of_three_in_preorder)
{
    describe_full_tree(8);
    lay_out(ROOST_ORDER_CO_CL);
    place_threes_depth_first(0);
    apart(check_sequence);
}

/* ---- Figure 9, line for line and without the rescan skip */

typedef struct {
    size_t size, alignment;
} level;

static level levels[8]; /* ended by zeros, which stand for all of to-space */
static uintptr_t free_pointer;
static size_t copied_bytes;
static bool *forwarded;

static uintptr_t extension_target(uintptr_t leader, int number)
{
    level l = levels[number - 1];
    return l.size ? leader + l.size - leader % l.alignment : UINTPTR_MAX;
}

static void copy_cluster(size_t p0, int number)
{
    uintptr_t leader = free_pointer;
    size_t scan = placed;
    if (number == 0) {
        sequence[placed++] = p0;
        forwarded[p0] = true;
        copied_bytes += model_footprint(&nodes[p0]);
        free_pointer += model_footprint(&nodes[p0]) + (copied_bytes % PAGE_ROOM ? 0 : PAGE_HEAD);
        return;
    }
    copy_cluster(p0, number - 1);
    uintptr_t ext = extension_target(leader, number);
    if (free_pointer >= ext)
        return;
    for (; scan < placed; scan++) {
        const node *n = &nodes[sequence[scan]];
        for (const edge *link = n->edges; link < n->edges + n->edge_count; link++) {
            if (link->target != TO_NOTHING && !forwarded[link->target]) {
                copy_cluster(link->target, number - 1);
                if (free_pointer >= ext)
                    return;
            }
        }
    }
}

static void check_against_figure_9(void)
{
    int max_level = 1;
    while (levels[max_level - 1].size)
        max_level++;
    forwarded = calloc(node_count, sizeof *forwarded);
    free_pointer = ~nodes[0].address;
    copied_bytes = 0;
    copy_cluster(0, max_level);
    check_sequence();
}

static void match_figure_9(roost_order order, const level *wanted, size_t count, bool mixed)
{
    for (size_t i = 0; wanted[i].size; i++)
        levels[i] = wanted[i];
    for (uint64_t seed = 0; seed < 4; seed++) {
        describe_random(seed, count, mixed, seed % 2);
        lay_out(order);
        apart(check_against_figure_9);
    }
}

/* These graphs fit one page, where no gap can move a target. */
FRESH_TEST(cchc_matches_figure_9_with_mixed_sizes,
           .under = "ROOST_CLUSTER_LEVELS=64,256@128,4096,16384@64")
{
    static const level paper[] = {{64, 64}, {256, 128}, {4096, 4096}, {16384, 64}, {0}};
    match_figure_9(ROOST_ORDER_CCHC, paper, 800, true);
}

FRESH_TEST(cchc_matches_figure_9_over_many_pages, .under = "ROOST_CLUSTER_LEVELS=64,128,4096")
{
    match_figure_9(ROOST_ORDER_CCHC, (level[]){{64, 64}, {128, 128}, {4096, 4096}, {0}}, 20000,
                   false);
}

FRESH_TEST(the_one_level_forms_match_figure_9, .each = "cc-cl pc-cl")
{
    long bytes = sysconf(variant_is(variant, "cc-cl") ? _SC_LEVEL1_DCACHE_LINESIZE : _SC_PAGESIZE);
    size_t size = bytes > 0 ? (size_t)bytes : 64;
    match_figure_9(order_named(variant), (level[]){{size, size}, {0}}, 800, true);
}
