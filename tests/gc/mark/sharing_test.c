/* Several markers share one graph. This runs under TSan too, so its own counting must not order
 * them. */
#include <sched.h>

#include "gc/heap/space.h"
#include "gc/hooks.h"
#include "gc/mark/workers.h"
#include "tests/gc/support/collector.h"
#include "tests/support/fresh.h"

#define FOUR_MARKERS "ROOST_MARKERS=4"

enum { MARKERS = 4, NODES = 1 << 16, NODES_PER_PROCEDURE = 64, ROUNDS = 4 };

/* The nodes are a tree, and the shortcuts make markers meet at them. */
typedef struct node {
    struct node *children[2], *shortcut;
    void *into_no_page; /* markers note such words in a table that they share */
} node;

static node *root;
static uintptr_t hidden[NODES];

/* A collection holds the loader's list, which TSan needs for a report: a race would be a hang. No
 * library comes or goes here. */
void __wrap_objects_lock_and_call(void (*function)(void *), void *argument)
{
    collector_lock();
    function(argument);
}

/* ---- Who has worked */

static atomic_uint markers_seen; /* that have scanned something */

bool __real_mark_some(marker *m, size_t quantum);

bool __wrap_mark_some(marker *m, size_t quantum)
{
    static _Thread_local bool seen;
    size_t before = m->block_bytes;
    bool more = __real_mark_some(m, quantum);
    if (!seen && m->block_bytes > before) {
        seen = true;
        atomic_fetch_add_explicit(&markers_seen, 1, memory_order_relaxed);
    }
    sched_yield(); /* there may be fewer CPUs than markers */
    return more;
}

/* ---- The graph */

static _Thread_local size_t procedure_calls;

static marker *mark_by_procedure(void *b, marker *m, marker *unused, uintptr_t argument)
{
    (void)unused, (void)argument;
    assert_true(m->is_leader);
    procedure_calls++;
    mark_range(m, (span){b, (char *)b + sizeof(node)}, INTERIOR_BY_RULES);
    return m;
}

static unsigned add_kind_with_procedure(void)
{
    uintptr_t procedure = (uintptr_t)kind_add_procedure(mark_by_procedure);
    return (unsigned)kind_add(
        (kind){.descriptor = procedure << 2 | DESCRIPTOR_PROCEDURE, .cleared = true});
}

static node *node_at(size_t index)
{
    return (node *)~hidden[index];
}

static void grow_tree(unsigned rare_kind)
{
    for (size_t i = 0; i < NODES; i++) {
        bool rare = i % NODES_PER_PROCEDURE == NODES_PER_PROCEDURE - 1;
        node *added = try_allocate(sizeof *added, rare ? rare_kind : KIND_NORMAL);
        hidden[i] = ~(uintptr_t)added;
        if (i == 0)
            root = added;
        else
            node_at((i - 1) / 2)->children[(i - 1) % 2] = added;
    }
}

static void *address_in_no_page(void)
{
    void *gone = try_allocate(MIB, KIND_ATOMIC);
    space_free(traced_find(gone).page, gone);
    return gone;
}

/* These writes race with a marker that has not been waited for. */
static void rewire(uint64_t *seed)
{
    void *nowhere = address_in_no_page();
    for (size_t i = 0; i < NODES; i++) {
        node_at(i)->shortcut = node_at(random_below(seed, NODES));
        node_at(i)->into_no_page = nowhere;
    }
}

static bool wants_none(const char *object_name, span data)
{
    (void)object_name, (void)data;
    return false;
}

/* Static data has the words on which idle workers wait, and to scan those is a harmless race. */
static void start_with_one_root(void)
{
    static const client_hooks hooks = {.wants_static_data = wants_none};
    gc_hooks.client = &hooks;
    add_roots(&root, sizeof(void *));
    workers_start();
}

static void collect_until_all_have_marked(void)
{
    uint64_t seed = 1;
    for (int round = 0; round < ROUNDS || LOAD_RELAXED(markers_seen) < MARKERS; round++) {
        rewire(&seed);
        collect();
        for (size_t i = 0; i < NODES; i++)
            assert_true(is_allocated(node_at(i)));
    }
}

FRESH_TEST(every_marker_takes_a_share_and_nothing_is_lost, .under = FOUR_MARKERS)
{
    start_with_one_root();
    grow_tree(KIND_NORMAL);
    collect_until_all_have_marked();
}

FRESH_TEST(workers_leave_mark_procedures_to_the_thread_that_collects, .under = FOUR_MARKERS)
{
    start_with_one_root();
    grow_tree(add_kind_with_procedure());
    collect_until_all_have_marked();
    assert_at_least(procedure_calls, ROUNDS * NODES / NODES_PER_PROCEDURE);
}
