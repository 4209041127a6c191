/* LPS's third step, between homes that only say that they are on different nodes. */
#include "alloc/pages/lenders.h"

#include "alloc/pages/purge.h"
#include "alloc/pages/stock.h"
#include "tests/alloc/pages/taking.h"

#define NO_AGEING "ROOST_PURGE_MS=600000"

enum { NODES = 3 };

static shard *on[NODES];

static void make_homes(void)
{
    heap_start();
    for (int node = 0; node < NODES; node++)
        on[node] = home_create(node);
}

static void take_turn(int node, size_t bytes)
{
    for (int other = 0; other < NODES; other++)
        on[other]->home->gaining_since_ns = 0;
    page *chain = take_pages(on[node], bytes);
    assert_int_equal(bytes_from(chain, on[node]), bytes);
    return_pages(chain);
}

FRESH_TEST(the_idlest_home_gives_way, .each = "0 1", .under = "ROOST_K=1 " NO_AGEING)
{
    make_homes();
    int idle = variant_is(variant, "1");
    page *first = take_pages(on[0], 8 * MIB);
    return_pages(take_pages(on[1], 8 * MIB));
    return_pages(first);
    on[idle]->home->last_use_ms -= 1000;
    assert_int_equal(bytes_from(take_pages(on[2], 6 * MIB), on[2]), 6 * MIB);
    assert_int_equal(stock_of(on[!idle]->home), 8 * MIB);
    assert_at_most(stock_of(on[idle]->home), 2 * MIB);
    assert_int_equal(ledger.peak_held, 16 * MIB);
    alloc_check();
}

FRESH_TEST(a_home_on_the_same_node_lends_instead, .under = "ROOST_K=1 " NO_AGEING)
{
    make_homes();
    shard *neighbour = home_create(1);
    page *first = take_pages(on[0], 4 * MIB);
    return_pages(take_pages(neighbour, 4 * MIB));
    return_pages(first);
    assert_int_equal(bytes_from(take_pages(on[1], 4 * MIB), neighbour), 4 * MIB);
    assert_int_equal(ledger.purged, 0);
}

static page *take_what_has_just_come_home(void)
{
    make_homes();
    take_turn(0, 4 * MIB);
    take_turn(1, 4 * MIB);
    assert_int_not_equal(on[1]->home->gaining_since_ns, 0);
    on[1]->home->gaining_since_ns = FAR_FUTURE;
    return take_pages(on[0], 4 * MIB);
}

FRESH_TEST(pages_that_would_bounce_are_borrowed, .under = "ROOST_K=1 " NO_AGEING)
{
    page *chain = take_what_has_just_come_home();
    assert_int_equal(bytes_from(chain, on[1]), 4 * MIB);
    assert_true(ledger_k_in_force() == 1);
}

FRESH_TEST(auto_rises_rather_than_borrow, .under = NO_AGEING)
{
    page *chain = take_what_has_just_come_home();
    assert_int_equal(bytes_from(chain, on[0]), 4 * MIB);
    assert_true(ledger_k_in_force() == 2);
}

FRESH_TEST(what_auto_has_allowed_a_small_heap_does_not_grow_with_it, .under = NO_AGEING)
{
    return_pages(take_what_has_just_come_home());
    for (int node = 0; node < NODES; node++)
        take_turn(node, 32 * MIB);
    assert_at_most(ledger.peak_held, 37 * MIB);
}

FRESH_TEST(auto_borrows_when_memory_is_short, .under = "ROOST_MAX_HEAP=5M " NO_AGEING)
{
    page *chain = take_what_has_just_come_home();
    assert_at_least(bytes_from(chain, on[1]), 3 * MIB); /* the shortage has had some purged */
    assert_true(ledger_k_in_force() == 1);
}

FRESH_TEST(auto_starts_at_one_rises_under_constant_moving_and_falls_again, .under = NO_AGEING)
{
    make_homes();
    for (int turn = 0; turn < 4 * NODES; turn++)
        take_turn(turn % NODES, 32 * MIB);
    assert_true(ledger_k_in_force() == 1);
    assert_int_equal(ledger.peak_held, 32 * MIB);

    for (int turn = 0; turn < 100 * NODES; turn++)
        take_turn(turn % NODES, 32 * MIB);
    assert_true(ledger_k_in_force() > 2.5 && ledger_k_in_force() <= NODES);

    page *kept = take_pages(on[0], 8 * MIB);
    purge_everything();
    assert_true(ledger_k_in_force() == 1);
    return_pages(kept);
    alloc_check();
}

FRESH_TEST(auto_is_two_where_pages_are_only_borrowed, .under = "ROOST_PURGE_MS=never")
{
    make_homes();
    take_turn(0, 4 * MIB);
    take_turn(1, 4 * MIB);
    assert_int_equal(bytes_from(take_pages(on[2], 4 * MIB), on[2]), 0);
    assert_true(ledger_k_in_force() == 2);
}

FRESH_TEST(a_search_visits_only_homes_that_have_something, .under = "ROOST_K=1 " NO_AGEING)
{
    enum { HOMES = 1000 };
    static page *chains[HOMES];
    heap_start();
    for (size_t i = 0; i < HOMES; i++)
        chains[i] = take_pages(home_create(ANY_NODE), PAGE_BYTES);
    for (size_t i = 0; i < HOMES; i += 111)
        return_pages(chains[i]);
    unsigned expected = 999;
    STOCKED_HOMES_FOR_EACH(h) {
        assert_int_equal(h->number, expected);
        expected -= 111;
    }
    assert_int_equal(expected, -111U);
    take_pages(home_create(ANY_NODE), 10 * PAGE_BYTES);
    assert_int_equal(ledger.peak_held, HOMES * PAGE_BYTES);
    assert_null(stock_next_home(NULL));
}
