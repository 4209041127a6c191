/* The collector keeps what the model graph can reach, and little else. */
#include "tests/gc/support/graph.h"

#include "gc/collect/pace.h"
#include "gc/heap/space.h"
#include "gc/mark/workers.h"
#include "tests/gc/support/collector.h"
#include "tests/support/variant.h"

#define SETTINGS                                                                                   \
    "MARKERS=1 MARKERS=4 MARKERS=1,PAGE_HOME=thread,K=1,GC_EVERY=512K "                            \
    "MARKERS=4,PAGE_HOME=thread,PURGE_MS=0"

enum { BLOCKS = 2000 };

static void *allocate(size_t size, node_kind wanted)
{
    static const unsigned kinds[] = {
        [NODE_SCANNED] = KIND_NORMAL,
        [NODE_ATOMIC] = KIND_ATOMIC,
        [NODE_UNCOLLECTABLE] = KIND_UNCOLLECTABLE,
    };
    return try_allocate(size, kinds[wanted]);
}

static void release(void *address)
{
    space_free(traced_find(address).page, address);
}

static void exercise(size_t threads, const char *variant)
{
    static const graph_door core = {
        .allocate = allocate,
        .release = release,
        .has_uncollectable = true,
        .is_allocated = is_allocated,
        .add_roots = add_roots,
        .collect = collect,
    };
    graph_totals totals = graph_exercise(&core, threads, variant_seed(variant));
    assert_at_least(pace_history.collections, 20);
    assert_true(workers_are_all_started());
    collect();
    size_t live = pace_history.live_scanned + pace_history.live_atomic;
    assert_at_least(live, totals.reachable_bytes);
    assert_at_most(live - totals.reachable_bytes, totals.allocated_bytes / 20);
}

FRESH_TEST(one_thread_loses_only_its_garbage, .each = SETTINGS, .before_exec = export_settings)
{
    exercise(1, variant);
}

FRESH_TEST(four_threads_lose_only_their_garbage, .each = SETTINGS, .before_exec = export_settings)
{
    exercise(4, variant);
}

/* Of blocks that only another block refers to, which is itself held or not. */
static size_t survivors_behind(unsigned kind_index, bool held)
{
    static uintptr_t hidden[BLOCKS];
    static void **volatile holders[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        holders[i] = try_allocate(32, kind_index);
        holders[i][3] = try_allocate(48, KIND_NORMAL);
        hidden[i] = ~(uintptr_t)holders[i][3];
    }
    for (size_t i = 0; i < BLOCKS && !held; i++)
        holders[i] = NULL;
    collect();
    size_t survivors = 0;
    for (size_t i = 0; i < BLOCKS; i++)
        survivors += is_allocated((void *)~hidden[i]);
    return survivors;
}

FRESH_TEST(a_normal_block_keeps_its_children_while_it_is_reachable)
{
    assert_at_most(survivors_behind(KIND_NORMAL, false), BLOCKS / 100);
    assert_int_equal(survivors_behind(KIND_NORMAL, true), BLOCKS);
}

FRESH_TEST(an_atomic_block_keeps_nothing)
{
    assert_at_most(survivors_behind(KIND_ATOMIC, true), BLOCKS / 100);
    assert_at_most(survivors_behind(KIND_ATOMIC_UNCOLLECTABLE, true), BLOCKS / 100);
}

FRESH_TEST(an_uncollectable_block_keeps_its_children_though_nothing_refers_to_it)
{
    assert_int_equal(survivors_behind(KIND_UNCOLLECTABLE, false), BLOCKS);
}
