/* What the collector keeps by address follows a moved object, or else holds it in place. */
#include "tests/gc/compact/compacting.h"

#include "gc/libgc/abi.h"

enum { CELLS = 500 };

static size_t calls;
static uintptr_t places[CELLS]; /* hidden */
static void **links;            /* from malloc, which is not scanned */
static void (*action)(cell *);

static void run_action(void)
{
    for (cell *c = *movable_root(); c; c = c->next)
        action(c);
}

static void for_each_cell(void (*function)(cell *))
{
    action = function;
    apart(run_action);
}

static void note_place(cell *c)
{
    places[c->number] = hide(c);
}

static void expect_moved(cell *c)
{
    assert_true(places[c->number] != hide(c));
}

static void expect_in_place(cell *c)
{
    assert_true(places[c->number] == hide(c));
}

static void build(void)
{
    *movable_root() = list_new(CELLS);
}

static void drop(void)
{
    *movable_root() = NULL;
}

static void start_with(void (*function)(cell *))
{
    links = calloc(CELLS, sizeof *links);
    apart(build);
    for_each_cell(function);
    for_each_cell(note_place);
    compact(ROOST_ORDER_CCHC);
}

/* ---- Finalizers */

static void finalize(void *object, void *number)
{
    assert_int_equal(((cell *)object)->number, (size_t)number);
    expect_in_place(object);
    calls++;
}

static void add_finalizer(cell *c)
{
    GC_register_finalizer_no_order(c, finalize, (void *)c->number, NULL, NULL);
}

static void remove_odd_finalizer(cell *c)
{
    GC_finalization_proc previous = finalize;
    if (c->number % 2)
        GC_register_finalizer_no_order(c, NULL, NULL, &previous, NULL);
    assert_true(previous == finalize);
}

FRESH_TEST(a_finalizer_follows_its_object)
{
    start_with(add_finalizer);
    for_each_cell(expect_moved);
    for_each_cell(note_place);
    for_each_cell(remove_odd_finalizer);
    assert_int_equal(calls, 0);
    apart(drop);
    GC_gcollect();
    assert_int_equal(calls, CELLS / 2);
}

static void check_what_it_holds(void *object, void *unused)
{
    (void)unused;
    compact(ROOST_ORDER_BFS);
    list_check(object, CELLS);
    calls++;
}

static void drop_with_a_finalizer(void)
{
    GC_register_finalizer(list_new(CELLS), check_what_it_holds, NULL, NULL, NULL);
}

FRESH_TEST(a_ready_finalizer_sees_its_moved_children_and_may_compact, .each = EVERY_ORDER)
{
    apart(drop_with_a_finalizer);
    compact(order_named(variant));
    assert_int_equal(calls, 1);
    assert_int_equal(stats().compactions, 2);
}

static void drop_a_ring(void)
{
    cell *first = cell_new(0, NULL);
    first->next = cell_new(1, first);
    GC_register_finalizer(first, finalize, NULL, NULL, NULL);
}

FRESH_TEST(a_cycle_that_only_its_finalizer_keeps_is_moved_too, .each = EVERY_ORDER)
{
    GC_set_warn_proc(GC_ignore_warn_proc);
    apart(drop_a_ring);
    compact(order_named(variant));
    compact(order_named(variant));
    assert_int_equal(stats().moved_bytes, 4 * CELL_BYTES);
}

/* ---- Weak links: plain, interior, hidden and long ones in turn */

static void *link_value(cell *c)
{
    void *forms[] = {c, &c->number, (void *)hide(c), c};
    return forms[c->number % 4];
}

static void add_link(cell *c)
{
    links[c->number] = link_value(c);
    (c->number % 4 == 3 ? GC_register_long_link
                        : GC_general_register_disappearing_link)(&links[c->number], c);
}

static void check_link(cell *c)
{
    assert_ptr_equal(links[c->number], link_value(c));
}

FRESH_TEST(a_weak_link_follows_its_target_and_is_cleared_at_its_death)
{
    start_with(add_link);
    for_each_cell(expect_moved);
    for_each_cell(check_link);
    GC_gcollect();
    for_each_cell(check_link);
    apart(drop);
    GC_gcollect();
    for (size_t i = 0; i < CELLS; i++)
        assert_null(links[i]);
}

/* To the next cell, or from odd ones to a cell that dies at once. */
static void add_inner_link(cell *c)
{
    c->undeclared = c->number % 2 ? cell_new(0, NULL) : c->next;
    GC_general_register_disappearing_link(&c->undeclared, c->undeclared);
}

static void check_inner_link(cell *c)
{
    assert_ptr_equal(c->undeclared, c->number % 2 ? NULL : c->next);
    assert_int_equal(GC_unregister_disappearing_link(&c->undeclared), c->number % 2 == 0);
}

/* The checking mode knows that such a word is left out on purpose. */
FRESH_TEST(a_weak_link_moves_with_the_object_that_holds_it, .under = "ROOST_CHECK_TYPES=on")
{
    start_with(add_inner_link);
    compact(ROOST_ORDER_DFS_RESERVE);
    assert_int_equal(stats().moved_bytes, 2 * CELLS * CELL_BYTES);
    for_each_cell(check_inner_link);
}

/* ---- Records that cannot be updated */

static void add_disguised_link(cell *c)
{
    links[c->number] = (void *)((uintptr_t)c >> 4);
    GC_general_register_disappearing_link(&links[c->number], c);
}

FRESH_TEST(a_link_in_an_unknown_form_holds_its_target)
{
    start_with(add_disguised_link);
    for_each_cell(expect_in_place);
}

static GC_ToggleRefStatus keep_weakly(void *object)
{
    expect_in_place(object);
    calls++;
    return GC_TOGGLE_REF_WEAK;
}

static void add_toggle(cell *c)
{
    GC_toggleref_add(c, false);
}

FRESH_TEST(a_weak_toggle_reference_holds_its_object)
{
    GC_set_toggleref_func(keep_weakly);
    start_with(add_toggle);
    for_each_cell(expect_in_place);
    assert_int_equal(calls, CELLS);
}

static int disclaim(void *dead)
{
    cell *referent = *(cell **)dead;
    if (referent) {
        assert_ptr_equal(referent->undeclared, (void *)1);
        calls++;
    }
    return 0;
}

static void refer_from_a_dying_block(cell *c)
{
    static int own_kind;
    if (!own_kind) {
        own_kind = (int)GC_new_kind(GC_new_free_list(), 0, true, true);
        GC_register_disclaim_proc(own_kind, disclaim, false);
    }
    c->undeclared = (void *)1;
    *(cell *volatile *)GC_malloc_kind(sizeof(cell *), own_kind) = c;
}

FRESH_TEST(what_a_disclaim_procedure_will_see_stays)
{
    start_with(refer_from_a_dying_block);
    for_each_cell(expect_in_place);
    assert_int_equal(calls, CELLS);
}
