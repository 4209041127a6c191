/* Seeded random graphs come out of every order as they went in, with just the right nodes moved. */
#include "tests/gc/compact/model.h"

#define LARGEST_MOVED (8 * KIB)

static const char *const layouts[] = {
    "p",
    "d",
    "pp",
    "dpp",
    "pdp",
    "pppp",
    "ddddp",
    "pddpdddpddddppp",
    "ddddddddddddddddddddddddddddddddddddddddddddddddddddddddddddddddddpdp",
};

static size_t random_length(uint64_t *seed)
{
    size_t draw = random_below(seed, 1000);
    return draw < 900 ? 1 : random_below(seed, draw < 997 ? 12 : 1500);
}

/* Mostly to a node's start, sometimes inside it or just past its end. */
static edge random_edge(uint64_t *seed, size_t from)
{
    size_t draw = random_below(seed, 20);
    if (draw < 6)
        return (edge){draw == 0 ? TO_STATIC : draw == 1 ? TO_MALLOC : TO_NOTHING, 0};
    size_t target = (from + random_below(seed, draw % 2 ? 4 : node_count)) % node_count;
    size_t size = nodes[target].words * sizeof(void *);
    return (edge){target, draw == 6 ? size : draw < 10 ? random_below(seed, size + 1) : 0};
}

static void describe(uint64_t seed, size_t count)
{
    model_begin(count);
    for (size_t i = 0; i < count; i++) {
        const char *layout = layouts[random_below(&seed, LENGTH(layouts))];
        node *n = model_shape(i, layout, random_length(&seed));
        n->conservative = n->words < 20 && random_below(&seed, 40) == 0;
        n->held = random_below(&seed, 20) ? FREE_TO_MOVE : (hold)random_below(&seed, HOLDS);
    }
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < nodes[i].edge_count; k++)
            nodes[i].edges[k] = random_edge(&seed, i);
}

/* Gives the share, in thousandths, of the nodes that were free to move and did not. */
static size_t check_moves(void)
{
    bool *must_stay = calloc(node_count, sizeof *must_stay);
    for (const node *n = nodes; n < nodes + node_count; n++)
        for (size_t k = 0; n->reached && n->conservative && k < n->edge_count; k++)
            if (n->edges[k].target < node_count)
                must_stay[n->edges[k].target] = true;
    size_t movable = 0;
    size_t left = 0;
    for (const node *n = nodes; n < nodes + node_count; n++) {
        if (must_stay[n - nodes] || n->held || n->conservative) {
            assert_true(n->address == n->previous_address);
        } else if (n->reached && model_footprint(n) <= LARGEST_MOVED) {
            movable++;
            left += n->address == n->previous_address;
        }
    }
    free(must_stay);
    assert_at_least(movable, node_count / 3);
    return left * 1000 / (movable ?: 1);
}

/* The later rounds start from cluster pages, and a plain collection has to mark through those. */
static void survive(const char *variant, uint64_t seed, size_t count, size_t most_left)
{
    describe(seed, count);
    apart(model_build);
    for (roost_order round = 0; round < 3; round++) {
        compact(round == 1 ? (order_named(variant) + 3) % 8 : order_named(variant));
        GC_gcollect();
        apart(model_check);
        assert_at_most(check_moves(), most_left);
    }
}

FRESH_TEST(small_graphs_keep_their_shape_and_only_held_nodes_stay, .each = EVERY_ORDER)
{
    for (uint64_t seed = 0; seed < 6; seed++)
        survive(variant, seed * 8 + order_named(variant), 2000, 2);
}

FRESH_TEST(a_large_graph_does_with_several_markers, .each = EVERY_ORDER, .under = "ROOST_MARKERS=3")
{
    survive(variant, 100 + order_named(variant), 40000, 2);
}

FRESH_TEST(a_graph_does_when_malloc_is_collected, .each = "cchc dfs-reserve",
           .under = "ROOST_GC=collect")
{
    survive(variant, 200, 10000, 100);
}

FRESH_TEST(a_graph_does_with_odd_levels, .each = "cchc",
           .under = "ROOST_CLUSTER_LEVELS=8,48@16,256@128,1K,5000@1,128K")
{
    survive(variant, 300, 10000, 2);
}

FRESH_TEST(a_graph_is_not_taken_for_wrongly_typed, .each = "cchc", .under = "ROOST_CHECK_TYPES=on")
{
    survive(variant, 400, 10000, 2);
}

/* Too wide for the stack of the cache-oblivious orders, so their queue has to take over. */
FRESH_TEST(a_wide_graph_loses_nothing, .each = "cohc co-cl")
{
    enum { WIDE = 1000, COUNT = 1 + 100 * WIDE };
    model_begin(COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        node *n = model_shape(i, "p", i <= 100 ? WIDE : 1);
        for (size_t k = 0; k < n->edge_count; k++)
            n->edges[k].target = i <= 100 ? (i * WIDE + k + 1) % COUNT : i - 1;
    }
    apart(model_build);
    compact(order_named(variant));
    apart(model_check);
    assert_int_equal(check_moves(), 0);
}
