/* The memory that compaction takes and gives back, and when collections compact by themselves. */
#include "tests/gc/compact/compacting.h"

static size_t length;

static void build(void)
{
    *movable_root() = list_new(length);
}

static void check(void)
{
    list_check(*movable_root(), length);
}

static void drop(void)
{
    *movable_root() = NULL;
}

static void build_list_of(size_t bytes)
{
    length = bytes / CELL_BYTES;
    apart(build);
}

/* Both fields are declared and the spine takes the first, so every cell is left unfinished. */
static void build_deep(void)
{
    const roost_type *type = ROOST_TYPE(cell, next, undeclared);
    cell *first = NULL;
    GC_disable();
    for (size_t i = length; i-- > 0;) {
        cell *c = roost_new(type);
        *c = (cell){first, i, i % 2 ? first : c};
        first = c;
    }
    *movable_root() = first;
    GC_enable();
}

/* To-space, like any traced page, comes with side tables: 9 bytes for each 100. */
FRESH_TEST(ten_million_deep_needs_nothing_beyond_to_space, .each = "dfs-link dfs-reserve",
           .under = "ROOST_HUGE_PAGES=off")
{
    length = 10000000;
    apart(build_deep);
    size_t resident = process_resident_bytes();
    compact(order_named(variant));
    enum { STRAY_WORDS = 16 }; /* in so large a heap, one may happen to hold a cell in place */
    assert_in_range(stats().moved_bytes, (length - STRAY_WORDS) * CELL_BYTES, length * CELL_BYTES);
    assert_at_most(process_peak_bytes() - resident, length * CELL_BYTES / 100 * 110);
    apart(check);
}

/* Each cell of the spine leaves a leaf on the stack, which grows to a quarter of to-space. */
static void build_comb(void)
{
    const roost_type *type = ROOST_TYPE(cell, next, undeclared);
    const roost_type *leaf = ROOST_TYPE(size_t);
    for (size_t i = length; i-- > 0;) {
        cell *c = roost_new(type);
        *c = (cell){*movable_root(), i, roost_new(leaf)};
        *(size_t *)c->undeclared = i;
        *movable_root() = c;
    }
}

FRESH_TEST(the_reservation_stack_may_fill_all_that_is_left_of_to_space)
{
    length = 500000;
    apart(build_comb);
    compact(ROOST_ORDER_DFS_RESERVE);
    check();
    for (const cell *c = *movable_root(); c; c = c->next)
        assert_int_equal(*(size_t *)c->undeclared, c->number);
}

static void expect_no_room(roost_order order)
{
    build_list_of(20 * MIB);
    size_t pages = stats().page_bytes;
    assert_fails(roost_compact(order), -1, ENOMEM);
    assert_int_equal(stats().moved_bytes, 0);
    assert_at_most(stats().page_bytes, pages + MIB / 4);
    apart(check);
    build_list_of(4 * MIB);
    compact(order);
    assert_int_equal(stats().moved_bytes, 4 * MIB);
    apart(check);
}

FRESH_TEST(without_room_it_fails_with_the_heap_intact, .each = "cchc cohc dfs-reserve",
           .under = "ROOST_MAX_HEAP=32M")
{
    expect_no_room(order_named(variant));
    assert_at_most(stats().peak_bytes, 32 * MIB);
}

FRESH_TEST(the_collectors_own_limit_holds_too, .under = "GC_MAXIMUM_HEAP_SIZE=32M")
{
    expect_no_room(ROOST_ORDER_BFS);
}

FRESH_TEST(garbage_makes_way_for_to_space, .under = "ROOST_MAX_HEAP=32M")
{
    GC_disable();
    build_list_of(16 * MIB);
    build_list_of(10 * MIB);
    GC_enable();
    compact(ROOST_ORDER_CCHC);
    apart(check);
}

FRESH_TEST(emptied_pages_go_back_and_clusters_are_reclaimed)
{
    build_list_of(16 * MIB);
    for (int round = 0; round < 3; round++) {
        compact(ROOST_ORDER_CCHC);
        assert_in_range(stats().page_bytes, 16 * MIB, 19 * MIB);
        assert_in_range(GC_get_heap_size() - GC_get_free_bytes(), 16 * MIB, 17 * MIB);
    }
    assert_int_equal(stats().reclaimed_bytes, 0);
    apart(drop);
    GC_gcollect();
    assert_int_equal(stats().reclaimed_bytes, 16 * MIB);
    assert_at_most(stats().page_bytes, 2 * MIB);
}

/* ---- ROOST_COMPACT */

static void churn(void)
{
    for (int i = 0; i < 2000; i++)
        list_new(1000);
}

FRESH_TEST(a_settled_heap_is_not_copied_again, .under = "ROOST_COMPACT=cchc")
{
    build_list_of(16 * MIB);
    GC_gcollect();
    roost_stats grown = stats();
    assert_in_range(grown.moved_bytes, 12 * MIB, 5 * 16 * MIB);
    apart(churn);
    GC_gcollect();
    assert_at_least(stats().collections, grown.collections + 3);
    assert_at_most(stats().compactions, grown.compactions + 1);
    apart(check);
}

static void thin_out(void)
{
    length /= 4;
    for (cell *c = *movable_root(); c; c = c->next)
        *c = (cell){c->next->next->next->next, c->number / 4, NULL};
}

FRESH_TEST(clusters_that_are_mostly_holes_are_copied, .under = "ROOST_COMPACT=dfs-link")
{
    build_list_of(16 * MIB);
    compact(ROOST_ORDER_CCHC);
    apart(thin_out);
    GC_gcollect();
    assert_at_most(stats().page_bytes, 7 * MIB);
    apart(check);
}

FRESH_TEST(without_the_setting_nothing_moves_and_holes_are_not_live)
{
    build_list_of(16 * MIB);
    assert_int_equal(stats().compactions, 0);
    compact(ROOST_ORDER_CCHC);
    apart(thin_out);
    GC_gcollect();
    assert_int_equal(stats().compactions, 1);
    assert_in_range(stats().live_bytes, 4 * MIB, 6 * MIB);
    apart(churn);
    apart(check);
}

FRESH_TEST(collections_go_on_without_room_to_compact,
           .under = "ROOST_COMPACT=cohc ROOST_MAX_HEAP=32M")
{
    GC_disable();
    build_list_of(20 * MIB);
    GC_enable();
    apart(churn);
    assert_int_equal(stats().compactions, 0);
    apart(check);
}

/* Pins one more cell of every page's worth, and adds half as many cells again. */
static void pin_sparsely_and_grow(void)
{
    static size_t round;
    static cell *volatile extra;
    round++;
    for (cell *c = *movable_root(); c; c = c->next)
        if (c->number % 1024 == round)
            roost_pin(c);
    extra = cell_new(0, list_new(length / 2));
    list_check(extra->next, length / 2);
}

FRESH_TEST(objects_that_come_to_stay_do_not_multiply_the_pages, .under = "ROOST_COMPACT=cchc")
{
    build_list_of(2 * MIB);
    for (int round = 0; round < 12; round++) {
        apart(pin_sparsely_and_grow);
        GC_gcollect();
    }
    assert_at_least(stats().compactions, 12);
    assert_at_most(stats().page_bytes, 8 * MIB);
    apart(check);
}

static void collect_without_room(void *object, void *unused)
{
    (void)object, (void)unused;
    GC_disable();
    build_list_of(20 * MIB);
    GC_enable();
    GC_gcollect();
}

static void drop_with_a_finalizer(void)
{
    GC_register_finalizer(GC_malloc(1), collect_without_room, NULL, NULL, NULL);
}

FRESH_TEST(a_finalizers_own_collection_does_not_change_the_answer,
           .under = "ROOST_COMPACT=bfs ROOST_MAX_HEAP=32M")
{
    build_list_of(MIB / 4);
    apart(drop_with_a_finalizer);
    compact(ROOST_ORDER_CCHC);
    assert_int_equal(length, 20 * MIB / CELL_BYTES);
    assert_int_equal(stats().moved_bytes, MIB / 4);
}
