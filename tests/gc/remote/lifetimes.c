/* How long objects and proxies live, and what that costs in messages. */
#include "tests/gc/remote/ranks.h"

enum { MANY = 20000 };

RANKS_TEST(an_object_lives_while_another_rank_holds_its_proxy)
{
    create();
    pass(0, 1);
    drop_at(0);
    assert_true(survives_settling());
    assert_int_equal(counts().exported, rank == 0);
    assert_int_equal(counts().proxies, rank == 1);
    pass(1, 0);
    assert_all_goes();
}

RANKS_TEST(an_object_lives_while_its_only_reference_is_in_flight)
{
    create();
    int route[] = {0, 0, 1, 1, 2, 0};
    for (int i = 0; i < 5; i++) {
        roost_wire wire = offer(route[i], route[i + 1]);
        held = NULL;
        assert_true(survives_settling());
        accept_at(route[i + 1], wire, route[i]);
    }
    assert_all_goes();
}

RANKS_TEST(a_rank_that_passed_a_reference_on_keeps_an_entry_but_no_proxy)
{
    create();
    pass(0, 1);
    pass(1, 2);
    drop_at(0);
    drop_at(1);
    assert_true(survives_settling());
    assert_int_equal(counts().imported, rank != 0);
    assert_int_equal(counts().proxies, rank == 2);
    pass(2, 1);
    drop_at(2);
    assert_true(survives_settling());
    assert_all_goes();
}

static void wrap_held(void)
{
    void **wrapper = GC_NEW(void *);
    *wrapper = held;
    held = wrapper;
}

RANKS_TEST(an_object_lives_while_an_exported_object_holds_its_proxy)
{
    create();
    pass(0, 1);
    drop_at(0);
    if (rank == 1)
        apart(wrap_held);
    pass(1, 2);
    drop_at(1);
    assert_true(survives_settling());
    assert_all_goes();
}

RANKS_TEST(a_wire_is_the_same_whoever_sends_it)
{
    create();
    roost_wire first = offer(0, 1);
    accept_at(1, first, 0);
    roost_wire second = offer(1, 2);
    assert_int_equal(sizeof first, 16);
    assert_memory_equal(&first, &second, sizeof first);
}

RANKS_TEST(a_reference_may_come_between_the_death_of_its_proxy_and_the_next_poll)
{
    create();
    pass(0, 1);
    drop_at(1);
    collect();
    pass(0, 1);
    drop_at(0);
    assert_true(survives_settling());
    assert_int_equal(counts().decrements_sent, 0);
    assert_all_goes();
}

static GC_hidden_pointer old_proxy;

static void hide_and_drop(void)
{
    old_proxy = GC_HIDE_POINTER(held);
    held = NULL;
}

static void allocate_over_old_proxy(void)
{
    void *fresh = NULL;
    for (int i = 0; i < 1000000 && GC_HIDE_POINTER(fresh) != old_proxy; i++)
        fresh = GC_MALLOC_ATOMIC(1);
    assert_int_equal(GC_HIDE_POINTER(fresh), old_proxy);
    assert_false(roost_remote_is_proxy(remote, fresh));
    assert_int_equal(roost_remote_export(remote, fresh, rank, &(roost_wire){0}), 0);
    assert_int_equal(counts().exported, 1);
}

static void make_neighbour(void)
{
    static void *volatile neighbour;
    neighbour = GC_MALLOC_ATOMIC(1);
    assert_non_null(neighbour);
}

RANKS_TEST(an_object_at_a_dead_proxys_address_is_no_proxy)
{
    create();
    pass(0, 1);
    if (rank == 1) {
        apart(make_neighbour); /* keeps the page for blocks of this size */
        apart(hide_and_drop);
        collect();
        apart(allocate_over_old_proxy);
    }
}

/* ---- Finalizers */

static void revive(void *proxy, void *unused)
{
    (void)unused;
    assert_int_equal(roost_remote_owner(remote, proxy), 0);
    held = proxy;
}

static void finalize_and_drop(void)
{
    GC_REGISTER_FINALIZER(held, revive, NULL, NULL, NULL);
    held = NULL;
}

static void run_finalizers(void)
{
    GC_invoke_finalizers();
}

RANKS_TEST(a_proxy_counts_while_a_finalizer_may_bring_it_back)
{
    GC_set_finalize_on_demand(1);
    create();
    pass(0, 1);
    drop_at(0);
    if (rank == 1)
        apart(finalize_and_drop);
    assert_true(survives_settling());
    apart(run_finalizers);
    pass(1, 0);
    assert_all_goes();
    GC_set_finalize_on_demand(0);
}

static int finalized;

static void send_to_self(void *object, void *unused)
{
    (void)unused;
    roost_wire wire;
    assert_int_equal(roost_remote_export(remote, object, rank, &wire), 0);
    assert_ptr_equal(roost_remote_import(remote, wire, rank), object);
    finalized++;
}

/* Nothing but the library allocates here, so that is where the collections fall. */
static void export_amid_finalizers(void)
{
    GC_disable();
    for (int i = 0; i < 100; i++)
        GC_REGISTER_FINALIZER(GC_MALLOC(8), send_to_self, NULL, NULL, NULL);
    GC_enable();
    for (uintptr_t address = 16; finalized == 0; address += 16)
        assert_int_equal(roost_remote_export(remote, (void *)address, 1, &(roost_wire){0}), 0);
}

RANKS_TEST(a_finalizer_that_runs_inside_an_export_may_export)
{
    if (rank == 0)
        apart(export_amid_finalizers);
}

/* ---- Messages */

RANKS_TEST(each_optimisation_saves_its_own_decrements)
{
    for (unsigned off = 0; off < 4; off++) {
        reopen(off | ROOST_REMOTE_NO_FORCED_COLLECTIONS);
        create();
        for (int i = 0; i < 4; i++)
            pass(0, 1);
        pass(1, 0);
        pass(1, 0);
        pass(0, 2);
        pass(1, 2);
        assert_all_goes();

        uint64_t merged = rank == 1 && !(off & ROOST_REMOTE_NO_WEIGHTS) ? 3 : 0;
        uint64_t returned = rank == 0 && !(off & ROOST_REMOTE_NO_RETURN_COUNTS) ? 2 : 0;
        uint64_t answered = (uint64_t[]){2, 3, 1}[rank] - merged - returned;
        roost_remote_stats c = counts();
        assert_int_equal(c.references_sent, ((int[]){5, 3, 0})[rank]);
        assert_int_equal(c.references_received, ((int[]){2, 4, 2})[rank]);
        assert_int_equal(c.merged, merged);
        assert_int_equal(c.returned, returned);
        assert_int_equal(c.answered, answered);
        assert_int_equal(c.decrements_sent, answered + (rank != 0));
        assert_int_equal(c.miscounts, 0);
    }
}

static roost_wire wires[MANY];

static void export_many(void)
{
    for (int i = 0; i < MANY; i++)
        assert_int_equal(roost_remote_export(remote, GC_MALLOC(8), 1 + i % 2, &wires[i]), 0);
}

static void import_many(void)
{
    for (int i = rank - 1; i < MANY; i += 2)
        assert_non_null(roost_remote_import(remote, wires[i], 0));
}

static void share_many_and_drop_them(void)
{
    if (rank == 0)
        apart(export_many);
    MPI_Bcast(wires, sizeof wires, MPI_BYTE, 0, MPI_COMM_WORLD);
    if (rank != 0)
        apart(import_many);
}

RANKS_TEST(decrements_travel_in_batches_and_apart_from_the_programs_messages)
{
    share_many_and_drop_them();
    collect();
    if (rank != 0)
        roost_remote_poll(remote); /* returns, though rank 0 takes nothing in */
    barrier();
    int found;
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, MPI_STATUS_IGNORE);
    assert_false(found);
    assert_all_goes();
    roost_remote_stats c = counts();
    assert_int_equal(rank == 0 ? c.decrements_received : 2 * c.decrements_sent, MANY);
    assert_in_range(rank == 0 ? c.messages_received : c.messages_sent, 1, MANY / 100);
}

/* ---- Closing */

RANKS_TEST(closing_with_references_and_decrements_under_way_frees_the_objects)
{
    create();
    pass(0, 1);
    pass(1, 2);
    offer(2, 0);
    offer(0, 1);
    drop_at(0);
    share_many_and_drop_them();
    collect();
    reopen(0);
    assert_false(survives_settling());
    assert_false(roost_remote_is_proxy(remote, held));
    assert_int_equal(counts().messages_received, 0);
}

static bool nothing_is_exported(void)
{
    return counts().exported == 0;
}

RANKS_TEST(a_rank_that_waits_to_close_still_gives_up_its_proxies)
{
    reopen(0);
    create();
    pass(0, 1);
    drop_at(1);
    assert_true(poll_until(nothing_is_exported));
    reopen(0);
}
