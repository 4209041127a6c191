/* The collections that polling starts, and calls from several threads. */
#include <stdatomic.h>
#include <unistd.h>

#include "tests/gc/remote/ranks.h"

static bool all_has_gone(void)
{
    return counts().imported == 0 && !is_alive();
}

RANKS_TEST(ranks_that_only_poll_release_their_proxies_and_objects)
{
    reopen(0);
    create();
    pass(0, 1);
    pass(1, 2);
    collect(); /* under a pause target, a minor collection will no longer find them */
    held = NULL;
    assert_true(poll_until(all_has_gone));
    assert_true(counts().forced_collections > 0);
}

/* Gives how long it really took. */
static double poll_for(double seconds)
{
    double start = MPI_Wtime();
    for (; MPI_Wtime() < start + seconds; usleep(1000))
        roost_remote_poll(remote);
    return MPI_Wtime() - start;
}

RANKS_TEST(polling_does_not_collect_if_told_not_to)
{
    create();
    pass(0, 1);
    GC_word before = GC_get_gc_no();
    poll_for(0.15);
    assert_int_equal(GC_get_gc_no(), before);
}

static void take_long(GC_EventType event)
{
    if (event == GC_EVENT_START)
        usleep(30000);
}

RANKS_TEST(polling_collects_seldom_if_that_is_slow_and_never_without_cause)
{
    reopen(0);
    create();
    pass(0, 1);
    GC_set_on_collection_event(take_long);
    double seconds = poll_for(1);
    GC_set_on_collection_event(NULL);
    int most = rank == 1 ? 2 + (int)(seconds / (20 * 0.030)) : 0;
    assert_in_range(counts().forced_collections, 0, most);
}

/* ---- Threads */

enum { THREADS = 3, OBJECTS = 16, EACH = 4000 };

static roost_wire wires[OBJECTS];

static void export_for_all_threads(void)
{
    for (int i = 0; i < OBJECTS; i++) {
        void *object = GC_MALLOC(8);
        for (int copy = 0; copy < THREADS * EACH / OBJECTS; copy++)
            assert_int_equal(roost_remote_export(remote, object, 1, &wires[i]), 0);
    }
}

/* Proxies die and come back as it goes. */
static void import_and_drop(void)
{
    for (int i = 0; i < EACH; i++) {
        void *proxy = roost_remote_import(remote, wires[i % OBJECTS], 0);
        if (i % 200 == 0)
            GC_gcollect();
        roost_remote_poll(remote);
        roost_wire again;
        assert_int_equal(roost_remote_export(remote, proxy, rank, &again), 0);
        assert_memory_equal(&again, &wires[i % OBJECTS], sizeof again);
        assert_ptr_equal(roost_remote_import(remote, again, rank), proxy);
    }
}

RANKS_TEST(threads_import_export_poll_and_collect_at_once)
{
    if (rank == 0)
        apart(export_for_all_threads);
    MPI_Bcast(wires, sizeof wires, MPI_BYTE, 0, MPI_COMM_WORLD);
    if (rank == 1)
        apart_on_threads(THREADS, import_and_drop);
    assert_all_goes();
    assert_int_equal(counts().miscounts, 0);
}

static atomic_int threads_begun;
static atomic_bool collected_enough;

/* Each export to this rank needs memory under the directory's lock. */
static void collect_or_export(void)
{
    if (threads_begun++ == 0) {
        for (int i = 0; i < 100; i++) {
            usleep(100);
            GC_word before = GC_get_gc_no();
            GC_gcollect();
            assert_int_not_equal(GC_get_gc_no(), before);
        }
        collected_enough = true;
    }
    for (roost_wire wire; !collected_enough; roost_remote_poll(remote)) {
        for (int i = 0; i < 1000; i++) {
            assert_int_equal(roost_remote_export(remote, wires, rank, &wire), 0);
            assert_ptr_equal(roost_remote_import(remote, wire, rank), wires);
        }
    }
}

RANKS_TEST(a_thread_that_exports_makes_no_other_threads_collection_fail)
{
    reopen(ROOST_REMOTE_NO_RETURN_COUNTS | ROOST_REMOTE_NO_FORCED_COLLECTIONS);
    if (rank == 0)
        apart_on_threads(2, collect_or_export);
    assert_all_goes();
}
