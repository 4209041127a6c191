/* Changes to the graph take a lock, but allocation does not, so collections begin at any point of
 * another thread's change. */
#include "tests/gc/support/graph.h"

#include <string.h>
#include <sys/mman.h>

#include "tests/support/fresh.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

enum { NODES = 4096, EDGES = 4, CELLS = 8, MOST_THREADS = 4, WAVES = 3, STEPS = 24000 };
enum { AUDIT_EVERY = 500, ROOT_GROUPS = 3 + 2 * MOST_THREADS, DENSE_WORDS = 64 };

typedef struct {
    struct node *target; /* or NULL */
    size_t offset;       /* of the pointer, into the target */
} edge;

typedef struct node {
    uintptr_t hidden; /* the address, inverted; 0 while the node is vacant */
    size_t words;
    node_kind kind;
    uint64_t tag;
    edge edges[EDGES];
    size_t referrers; /* among roots and nodes, reachable or not */
    bool reached;
} node;

/* An edge of the model, and the word that holds it. An uncollectable block is held by no word. */
typedef struct {
    edge *model;
    char **cell;
} place;

typedef struct {
    bool in_use;
    uintptr_t cells; /* 0 for the uncollectable blocks */
    edge edges[CELLS];
} root_group;

static struct {
    pthread_mutex_t lock;
    const graph_door *door;
    node nodes[NODES];
    node *vacant[NODES];
    node *reached[NODES]; /* by the last audit, parents first */
    size_t vacant_count, reached_count, most_reached;
    root_group roots[ROOT_GROUPS];
    size_t steps, steps_each;
    graph_totals totals;
} graph = {.lock = PTHREAD_MUTEX_INITIALIZER};

/* ---- One node */

static uintptr_t *words_of(const node *n)
{
    return (uintptr_t *)~n->hidden;
}

static size_t edge_count(const node *n)
{
    return n->kind == NODE_ATOMIC ? 0 : n->words < 2 * (size_t)EDGES ? 1 : EDGES;
}

/* Pointers are in odd words, spread out as far as the last; data is in even ones. */
static place place_in(node *n, size_t index)
{
    size_t word = n->words - 1 - (n->words / 2 - 1) * index / (EDGES - 1) * 2;
    return (place){&n->edges[index], (char **)words_of(n) + word};
}

static size_t next_data_word(size_t word)
{
    return word + (word < DENSE_WORDS ? 2 : 4 * KIB / sizeof(uintptr_t));
}

/* It is no address, even without its top 16 bits. */
static uintptr_t data_word(const node *n, size_t word)
{
    return (n->tag + word) | (uintptr_t)0xf << 44;
}

static char *pointer_for(edge e)
{
    return e.target ? (char *)words_of(e.target) + e.offset : NULL;
}

static void check_place(place at)
{
    if (at.cell)
        assert_ptr_equal(*at.cell, pointer_for(*at.model));
}

static void check_data(const node *n, size_t words)
{
    assert_true(!graph.door->is_allocated || graph.door->is_allocated(words_of(n)));
    for (size_t word = 0; word < words; word = next_data_word(word))
        assert_int_equal(words_of(n)[word], data_word(n, word));
}

static void write_data(const node *n)
{
    for (size_t word = 0; word < n->words; word = next_data_word(word))
        words_of(n)[word] = data_word(n, word);
}

static void vacate(node *n)
{
    for (edge *e = n->edges; e < n->edges + EDGES; e++)
        if (e->target && e->target->hidden)
            e->target->referrers--;
    *n = (node){0};
    graph.vacant[graph.vacant_count++] = n;
}

/* ---- Changes, with the lock held */

/* Gives the node that it pointed to. */
static node *point(place at, edge to)
{
    node *old = at.model->target;
    if (old)
        old->referrers--;
    if (to.target)
        to.target->referrers++;
    *at.model = to;
    if (at.cell)
        *at.cell = pointer_for(to);
    return old;
}

static void point_and_free(place at, edge to)
{
    /* Nothing else refers to it by the time that it is freed. */
    void *volatile held = at.model->target ? words_of(at.model->target) : NULL;
    node *old = point(at, to);
    if (old && old->referrers == 0) {
        vacate(old);
        graph.door->release(held);
    }
}

static place root_place(root_group *group, size_t index)
{
    return (place){&group->edges[index], group->cells ? (char **)group->cells + index : NULL};
}

static place random_root(uint64_t *seed)
{
    root_group *group;
    do
        group = &graph.roots[random_below(seed, ROOT_GROUPS)];
    while (!group->in_use);
    return root_place(group, random_below(seed, CELLS));
}

/* Follows edges from a root, stopping at each with one chance in `patience`. */
static place walk(size_t patience, uint64_t *seed)
{
    for (;;) {
        place at = random_root(seed);
        for (node *n; (n = at.model->target) && edge_count(n) && random_below(seed, patience);)
            at = place_in(n, random_below(seed, edge_count(n)));
        check_place(at);
        if (at.cell)
            return at;
    }
}

static edge edge_to(node *n, uint64_t *seed)
{
    bool interior = n && random_below(seed, 3) == 0;
    return (edge){n, interior ? random_below(seed, n->words * sizeof(uintptr_t)) : 0};
}

/* For a while, only this thread's registers or stack refer to the target. */
static void move_edge(place from, place to, uint64_t *seed)
{
    char *volatile held = *from.cell;
    node *moved = point(from, (edge){0});
    if (moved && graph.door->collect && random_below(seed, 200) == 0)
        graph.door->collect();
    point(to, edge_to(moved, seed));
    (void)held;
}

static size_t random_words(uint64_t *seed)
{
    size_t roll = random_below(seed, 200);
    size_t most = roll == 0   ? 512 * KIB
                  : roll < 10 ? 32 * KIB
                              : (size_t)32 << random_below(seed, 6);
    return 2 + 2 * random_below(seed, most / (2 * sizeof(uintptr_t)));
}

/* Its children are held on the stack while their places change. */
static void resize_target(place at, size_t words)
{
    node *n = at.model->target;
    if (!n || n->referrers > 1 || edge_count(n) != edge_count(&(node){.words = words}))
        return;
    char *volatile children[EDGES] = {0};
    for (size_t i = 0; i < edge_count(n); i++) {
        children[i] = *place_in(n, i).cell;
        *place_in(n, i).cell = NULL;
    }
    void *volatile resized = graph.door->resize(words_of(n), words * sizeof(uintptr_t));
    assert_non_null(resized);
    n->hidden = ~(uintptr_t)resized;
    check_data(n, words < n->words ? words : n->words);
    n->words = words;
    write_data(n);
    for (size_t i = 0; i < edge_count(n); i++)
        *place_in(n, i).cell = children[i];
    point(at, (edge){n, 0});
}

static void rewire(uint64_t *seed)
{
    place at = walk(8, seed);
    size_t roll = random_below(seed, 16);
    if (roll < 5)
        point(walk(64, seed), edge_to(at.model->target, seed));
    else if (roll < 8)
        move_edge(at, walk(64, seed), seed);
    else if (roll < 10)
        point_and_free(walk(64, seed), (edge){0});
    else if (roll < 13 && graph.door->resize)
        resize_target(at, random_words(seed));
}

/* ---- The graph as a whole, with the lock held */

static void reach(place at)
{
    node *n = at.model->target;
    check_place(at);
    if (n && !n->reached) {
        n->reached = true;
        graph.reached[graph.reached_count++] = n;
    }
}

/* Checks all that is reachable, and forgets the rest. */
static void audit(void)
{
    graph.reached_count = graph.totals.reachable_bytes = 0;
    for (root_group *group = graph.roots; group < graph.roots + ROOT_GROUPS; group++)
        for (size_t i = 0; group->in_use && i < CELLS; i++)
            reach(root_place(group, i));
    for (size_t next = 0; next < graph.reached_count; next++) {
        node *n = graph.reached[next];
        check_data(n, n->words);
        graph.totals.reachable_bytes += n->words * sizeof(uintptr_t);
        for (size_t i = 0; i < edge_count(n); i++)
            reach(place_in(n, i));
    }
    for (node *n = graph.nodes; n < graph.nodes + NODES; n++) {
        if (n->hidden && !n->reached)
            vacate(n);
        n->reached = false;
    }
    if (graph.reached_count > graph.most_reached)
        graph.most_reached = graph.reached_count;
}

/* Children go first, so that each node is still reachable when it is written to. */
static void thin_out(uint64_t *seed)
{
    for (size_t left = graph.reached_count; left > 0; left--)
        for (size_t i = 0; i < edge_count(graph.reached[left - 1]); i++)
            if (random_below(seed, 4) == 0)
                point(place_in(graph.reached[left - 1], i), (edge){0});
}

static root_group *open_roots(void *cells)
{
    root_group *group = graph.roots;
    pthread_mutex_lock(&graph.lock);
    while (group->in_use)
        group++;
    *group = (root_group){.in_use = true, .cells = (uintptr_t)cells};
    pthread_mutex_unlock(&graph.lock);
    return group;
}

static void close_roots(root_group *group)
{
    pthread_mutex_lock(&graph.lock);
    for (size_t i = 0; i < CELLS; i++)
        point(root_place(group, i), (edge){0});
    group->in_use = false;
    pthread_mutex_unlock(&graph.lock);
}

/* ---- Threads */

static node new_node(uint64_t *seed)
{
    size_t roll = random_below(seed, 200);
    node fresh = {.words = random_words(seed), .tag = random_next(seed)};
    if (roll < 16)
        fresh.kind = roll == 0 && graph.door->has_uncollectable ? NODE_UNCOLLECTABLE : NODE_ATOMIC;
    return fresh;
}

static void *allocate(const node *fresh)
{
    static const char zeros[512 * KIB];
    size_t size = fresh->words * sizeof(uintptr_t);
    void *start = graph.door->allocate(size, fresh->kind);
    assert_non_null(start);
    assert_true(fresh->kind == NODE_ATOMIC || memcmp(start, zeros, size) == 0);
    return start;
}

static void attach(node fresh, uint64_t *seed)
{
    while (graph.vacant_count == 0) {
        audit();
        if (graph.reached_count > NODES * 3 / 4)
            thin_out(seed);
    }
    node *n = graph.vacant[--graph.vacant_count];
    *n = fresh;
    graph.totals.allocated_bytes += n->words * sizeof(uintptr_t);
    if (n->kind == NODE_UNCOLLECTABLE) {
        point_and_free(root_place(graph.roots, random_below(seed, CELLS)), (edge){n, 0});
        return;
    }
    place at = walk(64, seed);
    if (edge_count(n) > 0)
        point(place_in(n, 0), *at.model);
    point(at, edge_to(n, seed));
}

static void step(uint64_t *seed)
{
    node fresh = new_node(seed);
    void *volatile held = allocate(&fresh);
    fresh.hidden = ~(uintptr_t)held;
    write_data(&fresh);
    pthread_mutex_lock(&graph.lock);
    attach(fresh, seed);
    rewire(seed);
    if (++graph.steps % AUDIT_EVERY == 0)
        audit();
    pthread_mutex_unlock(&graph.lock);
}

static void *mutate(void *first_seed)
{
    static _Thread_local char *in_tls[CELLS];
    char *on_stack[CELLS] = {0};
    uint64_t seed = (uintptr_t)first_seed;
    allocate(&(node){.words = 2}); /* so that the collector knows of this thread */
    root_group *stack_roots = open_roots(on_stack);
    root_group *tls_roots = open_roots(in_tls);
    for (size_t i = 0; i < graph.steps_each; i++)
        step(&seed);
    close_roots(stack_roots);
    close_roots(tls_roots);
    return NULL;
}

static bool is_over(int waves)
{
    bool needs_more = graph.door->needs_more_collections && graph.door->needs_more_collections();
    return waves >= (needs_more ? 3 * WAVES : WAVES);
}

graph_totals graph_exercise(const graph_door *front, size_t threads, uint64_t seed)
{
    static char *in_data[CELLS];
    void *mapped =
        mmap(NULL, sizeof in_data, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(mapped, MAP_FAILED);
    assert_in_range(threads, 1, MOST_THREADS);
    if (front->add_roots)
        front->add_roots(mapped, sizeof in_data);
    graph.door = front;
    graph.steps_each = STEPS / threads;
    for (node *n = graph.nodes; n < graph.nodes + NODES; n++)
        vacate(n);
    open_roots(NULL);
    open_roots(in_data);
    open_roots(mapped);

    for (int wave = 0; !is_over(wave); wave++) {
        pthread_t others[MOST_THREADS];
        for (size_t i = 1; i < threads; i++)
            others[i] = thread_start(mutate, (void *)random_next(&seed));
        mutate((void *)random_next(&seed));
        for (size_t i = 1; i < threads; i++)
            thread_join(others[i]);
        audit();
    }
    assert_at_least(graph.most_reached, NODES / 4);
    return graph.totals;
}
