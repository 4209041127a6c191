/* Builds the described graph, and walks the two side by side. */
#include "tests/gc/compact/model.h"

#define WORD sizeof(void *)

node *nodes;
size_t node_count;

static char static_target[8];
static char *malloc_target;
static void *volatile static_holds[4096];
static void **volatile conservative_holds;

void model_begin(size_t count)
{
    node_count = count;
    nodes = calloc(count, sizeof *nodes);
    malloc_target = malloc(sizeof static_target);
}

static bool is_pointer(const node *n, size_t word)
{
    return n->layout[word % strlen(n->layout)] == 'p';
}

node *model_shape(size_t index, const char *layout, size_t length)
{
    node *n = &nodes[index];
    *n = (node){layout, .words = strlen(layout) * length};
    n->edges = calloc(n->words + 1, sizeof *n->edges);
    for (size_t word = 0; word < n->words; word++)
        if (is_pointer(n, word))
            n->edges[n->edge_count++].target = TO_NOTHING;
    return n;
}

size_t model_footprint(const node *n)
{
    return (n->words * WORD + WORD + 15) / 16 * 16;
}

static const roost_type *type_of(const node *n)
{
    static struct {
        const char *layout;
        const roost_type *type;
    } known[32], *at;
    for (at = known; at->layout && at->layout != n->layout;)
        at++;
    if (at->layout)
        return at->type;
    size_t offsets[128];
    size_t count = 0;
    for (size_t word = strlen(n->layout); word-- > 0;)
        if (is_pointer(n, word))
            offsets[count++] = word * WORD;
    at->layout = n->layout;
    return at->type = roost_type_new(strlen(n->layout) * WORD, offsets, count);
}

static void *allocate(const node *n)
{
    size_t length = n->words / strlen(n->layout);
    if (n->conservative)
        return GC_malloc(n->words * WORD);
    return length == 1 ? roost_new(type_of(n)) : roost_new_array(type_of(n), length);
}

/* Never an address, even without its top bits. */
static void *data_of(size_t index, size_t word)
{
    return (void *)((index * 4099 + word) << 48 | (index + 1) * 2 << 4 | 1);
}

static void *value_of(edge e)
{
    if (e.target < node_count)
        return (char *)reveal(nodes[e.target].address) + e.offset;
    return e.target == TO_STATIC ? static_target : e.target == TO_MALLOC ? malloc_target : NULL;
}

static void take_hold(size_t index, char *object)
{
    static size_t statics;
    char *inside = object + index % (nodes[index].words * WORD + 1);
    if (nodes[index].held == HELD_BY_PIN)
        roost_pin(inside);
    if (nodes[index].held == HELD_BY_CONSERVATIVE)
        conservative_holds[index] = inside;
    if (nodes[index].held == HELD_BY_STATIC) {
        assert_at_most(statics, LENGTH(static_holds) - 1);
        static_holds[statics++] = inside;
    }
}

void model_build(void)
{
    void ***all = GC_malloc_uncollectable(node_count * WORD);
    conservative_holds = GC_malloc(node_count * WORD);
    for (size_t i = 0; i < node_count; i++) {
        assert_non_null(all[i] = allocate(&nodes[i]));
        nodes[i].address = hide(all[i]);
    }
    for (size_t i = 0; i < node_count; i++) {
        const edge *e = nodes[i].edges;
        for (size_t word = 0; word < nodes[i].words; word++) {
            assert_null(all[i][word]);
            all[i][word] = is_pointer(&nodes[i], word) ? value_of(*e++) : data_of(i, word);
        }
        take_hold(i, (char *)all[i]);
    }
    *movable_root() = all[0];
    GC_free(all);
}

static size_t *pending, pending_count;

static void reach(size_t index, const char *address)
{
    if (nodes[index].reached)
        return;
    nodes[index].reached = true;
    nodes[index].address = hide(address);
    pending[pending_count++] = index;
    assert_int_equal((uintptr_t)address % 16, 0);
    assert_ptr_equal(GC_base((char *)address + nodes[index].words * WORD), address);
}

static void check_node(size_t index)
{
    void *const *words = reveal(nodes[index].address);
    const edge *e = nodes[index].edges;
    for (size_t word = 0; word < nodes[index].words; word++) {
        bool pointer = is_pointer(&nodes[index], word);
        if (pointer && e->target < node_count)
            reach(e->target, (char *)words[word] - e->offset);
        assert_ptr_equal(words[word], pointer ? value_of(*e++) : data_of(index, word));
    }
}

void model_check(void)
{
    pending = malloc(node_count * sizeof *pending);
    for (size_t i = 0; i < node_count; i++) {
        nodes[i].previous_address = nodes[i].address;
        nodes[i].reached = false;
        if (nodes[i].held != FREE_TO_MOVE)
            reach(i, reveal(nodes[i].address));
    }
    reach(0, *movable_root());
    while (pending_count > 0)
        check_node(pending[--pending_count]);
    free(pending);
}
