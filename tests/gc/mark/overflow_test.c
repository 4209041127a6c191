/* At ROOST_MAX_HEAP the mark stack cannot grow. That may cost time, but no reachable block. */
#include "gc/collect/pace.h"
#include "gc/hooks.h"
#include "gc/mark/mark_step.h"
#include "gc/mark/workers.h"
#include "tests/gc/support/collector.h"
#include "tests/support/variant.h"

#define SETTINGS "MAX_HEAP=16M,MARKERS=1 MAX_HEAP=16M,MARKERS=4"

enum { TEETH = 100, MOST_TEETH = 1 << 20 };

/* A tooth whose entry is dropped is marked, but its tip is not. */
typedef struct {
    size_t *tip;
} tooth;

/* The last word is followed first, so the teeth of a long comb pile up on the mark stack. */
typedef struct comb {
    tooth *teeth[TEETH];
    struct comb *next;
} comb;

static struct {
    bool paused;
    size_t most_entries;
} watch;

static bool may_collect(bool requested)
{
    return requested || !watch.paused;
}

static void note_capacity(marker *m, void *in_cycle)
{
    (void)in_cycle;
    watch.most_entries = max_size(watch.most_entries, m->stack.capacity);
}

/* Starts the markers, then holds collections back, so that no stack grows while there is room. */
static void prepare(void)
{
    static const client_hooks hooks = {may_collect, .before_sweep = note_capacity};
    gc_hooks.client = &hooks;
    void *enough_for_workers = try_allocate(2 * MIB, KIND_NORMAL);
    collect();
    keep_visible(enough_for_workers);
    assert_true(workers_are_all_started());
    watch.paused = true;
}

static tooth *try_new_tooth(size_t number)
{
    tooth *t = try_allocate(sizeof *t, KIND_NORMAL);
    if (!t || !(t->tip = try_allocate(sizeof *t->tip, KIND_ATOMIC)))
        return NULL;
    *t->tip = number;
    return t;
}

static void check_tooth(const tooth *t, size_t number)
{
    assert_true(is_allocated(t) && is_allocated(t->tip));
    assert_int_equal(*t->tip, number);
}

static void collect_without_room_for(size_t entries)
{
    collect();
    assert_at_most(watch.most_entries, entries / 4);
}

FRESH_TEST(roots_too_many_for_the_stack_lose_nothing, .each = SETTINGS,
           .before_exec = export_settings)
{
    static tooth *roots[MOST_TEETH];
    size_t count = 0;
    prepare();
    while (count < MOST_TEETH && (roots[count] = try_new_tooth(count)))
        count++;
    assert_in_range(count, MOST_TEETH / 4, MOST_TEETH - 1);
    collect_without_room_for(count);
    for (size_t i = 0; i < count; i++)
        check_tooth(roots[i], i);

    explicit_bzero(roots, sizeof roots);
    collect();
    assert_at_least(pace_history.last_reclaimed, count * BLOCK_ALIGNMENT);
}

static comb *try_new_comb(comb *next, size_t number)
{
    comb *c = try_allocate(sizeof *c, KIND_NORMAL);
    for (size_t i = 0; c && i < TEETH; i++)
        if (!(c->teeth[i] = try_new_tooth(number)))
            return NULL;
    if (c)
        c->next = next;
    return c;
}

FRESH_TEST(a_graph_too_deep_for_the_stack_loses_nothing, .each = SETTINGS,
           .before_exec = export_settings)
{
    comb *first = NULL;
    size_t count = 0;
    prepare();
    for (comb *longer; (longer = try_new_comb(first, count)); count++)
        first = longer;
    assert_at_least(count * TEETH, MOST_TEETH / 4);
    collect_without_room_for(count * TEETH);
    for (const comb *c = first; c; c = c->next) {
        assert_true(is_allocated(c));
        count--;
        for (size_t i = 0; i < TEETH; i++)
            check_tooth(c->teeth[i], count);
    }
    assert_int_equal(count, 0);
}

static struct {
    void *handed_out;
    size_t its_scans, other_scans;
} described;

static marker *count_scan(void *b, marker *m, marker *unused, uintptr_t argument)
{
    (void)unused, (void)argument;
    *(b == described.handed_out ? &described.its_scans : &described.other_scans) += 1;
    return m;
}

static void force_a_rescan(marker *m)
{
    (void)m;
    marking.dropped = true;
}

FRESH_TEST(a_rescan_skips_claimed_blocks_which_may_not_be_cleared_yet)
{
    static const client_hooks hooks = {.mark_roots = force_a_rescan};
    gc_hooks.client = &hooks;
    uintptr_t procedure = (uintptr_t)kind_add_procedure(count_scan);
    int kind_index = kind_add((kind){.descriptor = procedure << 2 | DESCRIPTOR_PROCEDURE});
    described.handed_out = try_allocate(BLOCK_ALIGNMENT, (unsigned)kind_index);
    collect();
    assert_int_equal(described.its_scans, 2);
    assert_int_equal(described.other_scans, 0);
    assert_true(is_allocated((char *)described.handed_out + BLOCK_ALIGNMENT));
}
