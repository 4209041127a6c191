/* Bad arguments, and wires that are malformed, stale or repeated. */
#include "tests/gc/remote/ranks.h"

RANKS_TEST(bad_arguments_are_refused)
{
    static int object;
    create();
    roost_wire wire = offer(0, 1), out;
    assert_refused(roost_remote_export(remote, &object, -1, &out), -1, EINVAL);
    assert_refused(roost_remote_export(remote, &object, RANKS, &out), -1, EINVAL);
    assert_refused(roost_remote_export(remote, NULL, 0, &out), -1, EINVAL);
    assert_refused(roost_remote_export(remote, &object, 0, NULL), -1, EINVAL);
    assert_refused(roost_remote_export(NULL, &object, 0, &out), -1, EINVAL);
    assert_refused(roost_remote_import(remote, wire, -1), NULL, EINVAL);
    assert_refused(roost_remote_import(remote, wire, RANKS), NULL, EINVAL);
    assert_refused(roost_remote_import(NULL, wire, 0), NULL, EINVAL);
    assert_refused(roost_remote_owner(remote, NULL), -1, EINVAL);
    assert_refused(roost_remote_get_stats(remote, NULL), -1, EINVAL);
    roost_remote_poll(NULL);
    roost_remote_close(NULL);
    assert_false(roost_remote_is_proxy(remote, NULL));
    assert_false(roost_remote_is_proxy(remote, (void *)UINTPTR_MAX));
    assert_int_equal(roost_remote_owner(remote, &object), rank);
    accept_at(1, wire, 0);
    assert_all_goes();
}

RANKS_TEST(opening_fails_on_every_rank_if_one_has_other_flags)
{
    assert_refused(roost_remote_open_with(MPI_COMM_WORLD, rank == 2), NULL, EINVAL);
    assert_refused(roost_remote_open_with(MPI_COMM_WORLD, 1U << 31), NULL, EINVAL);
    assert_refused(roost_remote_open(MPI_COMM_NULL), NULL, EINVAL);
}

RANKS_TEST(a_wire_with_any_bit_changed_is_refused)
{
    create();
    roost_wire wire = offer(0, 1);
    for (size_t bit = 0; bit < 8 * sizeof wire; bit++) {
        roost_wire bad = wire;
        ((unsigned char *)&bad)[bit / 8] ^= 1 << bit % 8;
        assert_refused(roost_remote_import(remote, bad, 0), NULL, EINVAL);
    }
    assert_refused(roost_remote_import(remote, (roost_wire){0}, 0), NULL, EINVAL);
    assert_int_equal(counts().references_received, 0);
}

RANKS_TEST(a_wire_from_before_a_close_is_refused)
{
    create();
    roost_wire old = offer(0, 1);
    reopen(0);
    assert_int_equal(offer(0, 1).id, old.id);
    assert_refused(roost_remote_import(remote, old, 0), NULL, EINVAL);
}

RANKS_TEST(the_owner_refuses_a_wire_that_is_used_up)
{
    create();
    pass(0, 1);
    roost_wire wire = offer(1, 0);
    drop_at(1);
    settle();
    accept_at(0, wire, 1);
    assert_refused(roost_remote_import(remote, wire, rank), NULL, ESTALE);
    offer(0, 2); /* the same object, under a new id */
    if (rank == 0)
        assert_refused(roost_remote_import(remote, wire, 1), NULL, ESTALE);
}

RANKS_TEST(a_stale_wire_makes_a_proxy_that_the_owner_refuses)
{
    create();
    roost_wire wire = offer(0, 1);
    accept_at(1, wire, 0);
    assert_all_goes();
    accept_at(1, wire, 0);
    wire = offer(1, 0);
    if (rank == 0)
        assert_refused(roost_remote_import(remote, wire, 1), NULL, ESTALE);
    assert_all_goes();
    assert_int_equal(counts().miscounts, rank == 0);
}

RANKS_TEST(a_rank_that_repeats_a_wire_cannot_release_what_another_holds)
{
    create();
    pass(0, 2);
    roost_wire wire = offer(0, 1);
    accept_at(1, wire, 0);
    accept_at(1, wire, 0);
    drop_at(0);
    drop_at(1);
    assert_true(survives_settling());
    assert_int_equal(counts().miscounts, rank == 0);
    assert_all_goes();
}

RANKS_TEST(an_owner_that_repeats_a_wire_neither_loses_nor_leaks_the_object)
{
    create();
    pass(0, 1);
    roost_wire wire = offer(1, 0);
    accept_at(0, wire, 1);
    accept_at(0, wire, 1);
    drop_at(0);
    assert_true(survives_settling());
    assert_all_goes();
    assert_int_equal(counts().miscounts, rank == 0);
}

/* ---- Without memory */

static void export_until_full(void)
{
    GC_set_warn_proc(GC_ignore_warn_proc);
    GC_gcollect_and_unmap();
    GC_set_max_heap_size(GC_get_memory_use() + (1 << 20));
    uint64_t exported = 0;
    while (roost_remote_export(remote, (void *)(16 * exported + 16), 1, &(roost_wire){0}) == 0)
        exported++;
    int error = errno;
    GC_set_max_heap_size(0);
    assert_int_equal(error, ENOMEM);
    assert_int_equal(counts().exported, exported);
    assert_int_equal(counts().references_sent, exported);
}

RANKS_TEST(an_export_without_memory_fails_and_counts_nothing)
{
    if (rank == 0)
        apart(export_until_full);
    barrier();
    create();
    pass(0, 1);
    pass(1, 0);
}
