/* Exports and proxies among objects that move. */
#include "tests/gc/remote/ranks.h"

#include <roost.h>

static GC_hidden_pointer precise_place;

static void hold_a_precise_pair(void)
{
    const roost_type *link = roost_type_new(sizeof(void *), &(size_t){0}, 1);
    void **first = held = roost_new(link);
    *first = roost_new(link);
    *(void **)*first = first;
    precise_place = GC_HIDE_POINTER(first);
}

static void check_the_precise_pair(void)
{
    assert_ptr_equal(held, GC_REVEAL_POINTER(precise_place));
    assert_ptr_equal(**(void ***)held, held);
}

RANKS_TEST(an_exported_object_stays_in_place_through_a_compaction)
{
    if (rank == 1)
        apart(hold_a_precise_pair);
    pass(1, 2);
    drop_at(1);
    assert_int_equal(roost_compact(ROOST_ORDER_CCHC), 0);
    pass(2, 1);
    if (rank == 1)
        apart(check_the_precise_pair);
    assert_all_goes();
}

typedef struct cell {
    void *next;
} cell;

static GC_hidden_pointer last_place;

/* Only a precise field refers to the second cell, so it is free to move. */
static void put_held_behind_two_cells(void)
{
    const roost_type *type = roost_type_new(sizeof(cell), &(size_t){offsetof(cell, next)}, 1);
    for (int i = 0; i < 2; i++) {
        cell *c = roost_new(type);
        c->next = held;
        held = c;
    }
    last_place = GC_HIDE_POINTER(((cell *)held)->next);
}

static void compact(void)
{
    assert_int_equal(roost_compact(ROOST_ORDER_BFS), 0);
}

static bool has_moved;

static void look_for_second_cell(void)
{
    GC_hidden_pointer place = GC_HIDE_POINTER(((cell *)held)->next);
    has_moved = place != last_place;
    last_place = place;
}

static bool second_cell_moves(void)
{
    apart(compact);
    apart(look_for_second_cell);
    return has_moved;
}

static roost_wire cell_wire;

static void export_second_cell(void)
{
    assert_int_equal(roost_remote_export(remote, ((cell *)held)->next, rank, &cell_wire), 0);
}

static void import_second_cell(void)
{
    assert_ptr_equal(roost_remote_import(remote, cell_wire, rank), ((cell *)held)->next);
}

RANKS_TEST(a_precise_object_stays_in_place_for_just_as_long_as_it_is_exported)
{
    apart(put_held_behind_two_cells);
    assert_true(second_cell_moves());
    apart(export_second_cell);
    assert_false(second_cell_moves());
    apart(import_second_cell);
    assert_true(second_cell_moves());
}

static void take_held_from_behind_two_cells(void)
{
    held = ((cell *)((cell *)held)->next)->next;
}

RANKS_TEST(a_proxy_lives_in_a_precise_object_that_moves)
{
    create();
    pass(0, 1);
    drop_at(0);
    if (rank == 1) {
        apart(put_held_behind_two_cells);
        assert_true(second_cell_moves());
    }
    assert_true(survives_settling());
    if (rank == 1)
        apart(take_held_from_behind_two_cells);
    pass(1, 0);
    assert_all_goes();
}
