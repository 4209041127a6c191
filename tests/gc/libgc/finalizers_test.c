/* Finalizers: registration, each ordering, and who runs them when. */
#include "tests/gc/support/stage.h"

#include <gc/javaxfc.h>

typedef void registrar(void *, GC_finalization_proc, void *, GC_finalization_proc *, void **);

static size_t finalized;

static void *finalizable(void)
{
    void *object = GC_malloc(SPECIMEN_BYTES);
    GC_register_finalizer(object, count_call, &finalized, NULL, NULL);
    return object;
}

static void drop_a_batch(void)
{
    fill(roots, finalizable);
    wipe(roots);
}

FRESH_TEST(a_finalizer_runs_once_and_only_after_its_object_is_dropped)
{
    fill(roots, finalizable);
    collect();
    assert_int_equal(finalized, 0);
    wipe(roots);
    collect();
    collect();
    assert_nearly_all(finalized);
}

FRESH_TEST(by_default_gcollect_runs_finalizers)
{
    drop_a_batch();
    GC_gcollect();
    assert_nearly_all(finalized);
}

FRESH_TEST(by_default_allocation_runs_finalizers)
{
    drop_a_batch();
    churn(64 * MIB, 256);
    assert_nearly_all(finalized);
}

FRESH_TEST(registering_again_replaces_or_removes_and_gives_the_old_pair)
{
    static size_t replacement_calls;
    for (size_t i = 0; i < 2 * (size_t)BATCH; i++) {
        GC_finalization_proc old = NULL;
        void *old_data = NULL;
        GC_register_finalizer_no_order(finalizable(), i % 2 ? count_call : NULL, &replacement_calls,
                                       &old, &old_data);
        assert_ptr_equal(old, count_call);
        assert_ptr_equal(old_data, &finalized);
    }
    collect();
    assert_int_equal(finalized, 0);
    assert_nearly_all(replacement_calls);
}

FRESH_TEST(a_new_object_or_an_address_outside_the_heap_has_no_old_finalizer)
{
    void *addresses[] = {GC_malloc(8), roots};
    for (size_t i = 0; i < 2; i++) {
        GC_finalization_proc old = count_call;
        void *old_data = &old;
        GC_register_finalizer(addresses[i], count_call, &finalized, &old, &old_data);
        assert_null(old);
        assert_null(old_data);
    }
}

static void expect_list_in_data(void *object, void *list)
{
    check_list(list, 3);
    count_call(object, &finalized);
}

static void expect_list_in_object(void *object, void *counter)
{
    check_list(*(node **)object, 3);
    count_call(object, counter);
}

/* Gives freed memory time to be overwritten between a finalizer's falling due and its running. */
static void finalize_late(void)
{
    GC_gcollect();
    GC_gcollect();
    churn(4 * MIB, sizeof(node));
    assert_int_equal(finalized, 0);
    collect();
    assert_nearly_all(finalized);
}

FRESH_TEST(client_data_lives_until_the_finalizer_has_run)
{
    GC_set_finalize_on_demand(1);
    for (size_t i = 0; i < BATCH; i++)
        GC_register_finalizer(GC_malloc_atomic(8), expect_list_in_data, new_list(3), NULL, NULL);
    finalize_late();
}

FRESH_TEST(what_an_object_points_to_lives_until_its_finalizer_has_run)
{
    registrar *orderings[] = {GC_register_finalizer, GC_register_finalizer_ignore_self,
                              GC_register_finalizer_no_order, GC_register_finalizer_unreachable};
    GC_set_finalize_on_demand(1);
    for (size_t i = 0; i < BATCH; i++) {
        node **object = GC_malloc(sizeof(node *));
        *object = new_list(3);
        orderings[i % 4](object, expect_list_in_object, &finalized, NULL, NULL);
    }
    finalize_late();
}

/* Drops a batch of pairs, in which the first points to the second, and collects once. */
static void drop_pairs(registrar *first, registrar *second, size_t calls[2])
{
    GC_disable();
    for (size_t i = 0; i < BATCH; i++) {
        node *pair = new_list(3); /* the path between the two leads through a third */
        first(pair, count_call, &calls[0], NULL, NULL);
        second(pair->next->next, count_call, &calls[1], NULL, NULL);
    }
    GC_enable();
    GC_gcollect();
    assert_nearly_all(calls[0]);
}

static void check_second_waits(registrar *first, registrar *second)
{
    static size_t calls[2];
    drop_pairs(first, second, calls);
    assert_int_equal(calls[1], 0);
    collect();
    assert_nearly_all(calls[1]);
}

FRESH_TEST(an_ordered_finalizer_runs_a_collection_before_those_it_points_to)
{
    check_second_waits(GC_register_finalizer, GC_register_finalizer);
}

FRESH_TEST(ignoring_self_still_orders_other_objects)
{
    check_second_waits(GC_register_finalizer_ignore_self, GC_register_finalizer_no_order);
}

FRESH_TEST(an_unreachable_finalizer_waits_even_for_unordered_ones)
{
    check_second_waits(GC_register_finalizer_no_order, GC_register_finalizer_unreachable);
}

FRESH_TEST(unordered_finalizers_run_in_the_same_collection)
{
    static size_t calls[2];
    drop_pairs(GC_register_finalizer_no_order, GC_register_finalizer_no_order, calls);
    assert_nearly_all(calls[1]);
}

static size_t finalized_in_rings(registrar *ordering, size_t ring_length)
{
    finalized = 0;
    GC_set_warn_proc(GC_ignore_warn_proc);
    for (size_t i = 0; i < BATCH / ring_length; i++) {
        node *ring = new_list(ring_length);
        node *last = ring;
        for (node *member = ring; member; last = member, member = member->next)
            ordering(member, count_call, &finalized, NULL, NULL);
        last->next = ring;
    }
    collect();
    return finalized;
}

FRESH_TEST(a_cycle_is_finalized_only_if_its_ordering_allows)
{
    assert_int_equal(finalized_in_rings(GC_register_finalizer, 1), 0);
    assert_int_equal(finalized_in_rings(GC_register_finalizer, 2), 0);
    assert_int_equal(finalized_in_rings(GC_register_finalizer_ignore_self, 2), 0);
    assert_nearly_all(finalized_in_rings(GC_register_finalizer_ignore_self, 1));
}

FRESH_TEST(an_unordered_cycle_is_finalized)
{
    assert_nearly_all(finalized_in_rings(GC_register_finalizer_no_order, 2));
}

static void resurrect(void *list, void *slot)
{
    *(void **)slot = list;
    GC_register_finalizer_no_order(list, count_call, &finalized, NULL, NULL);
    churn(16 << 10, sizeof(node));
}

FRESH_TEST(a_finalizer_may_allocate_resurrect_and_register_again)
{
    for (size_t i = 0; i < BATCH; i++)
        GC_register_finalizer_no_order(new_list(3), resurrect, &roots[i], NULL, NULL);
    collect();
    churn(MIB, sizeof(node));
    for (size_t i = 0; i < BATCH; i++)
        if (roots[i])
            check_list(roots[i], 3);
    assert_int_equal(finalized, 0);
    wipe(roots);
    collect();
    assert_nearly_all(finalized);
}

static size_t notifications;

static void notify(void)
{
    /* Guile does this from its notifier, so the lock must be free. */
    GC_set_finalizer_notifier(notify);
    notifications++;
}

FRESH_TEST(on_demand_the_notifier_is_told_and_finalizers_wait_for_the_call)
{
    GC_set_finalize_on_demand(1);
    GC_set_finalizer_notifier(notify);
    GC_gcollect();
    assert_false(GC_should_invoke_finalizers());
    assert_int_equal(notifications, 0);

    GC_word collections = GC_get_gc_no();
    drop_a_batch();
    churn(64 * MIB, 256);
    assert_in_range(notifications, 1, GC_get_gc_no() - collections);
    assert_int_equal(finalized, 0);
    assert_true(GC_should_invoke_finalizers());

    int ran = GC_invoke_finalizers();
    assert_int_equal(ran, finalized);
    assert_nearly_all(finalized);
    assert_false(GC_should_invoke_finalizers());
}

static void invoke_finalizers(void)
{
    assert_nearly_all(GC_invoke_finalizers());
}

FRESH_TEST(another_thread_may_run_the_finalizers)
{
    GC_finalize_on_demand = 1;
    GC_finalizer_notifier = notify;
    GC_disable();
    drop_a_batch();
    GC_enable();
    GC_gcollect();
    assert_int_equal(notifications, 1);
    join_thread(start_thread(invoke_finalizers));
}

static void count_awaiting(void *object)
{
    count_call(object, &notifications);
}

FRESH_TEST(the_await_callback_sees_each_object_that_falls_due)
{
    GC_set_finalize_on_demand(1);
    GC_set_await_finalize_proc(count_awaiting);
    assert_ptr_equal(GC_get_await_finalize_proc(), count_awaiting);
    drop_a_batch();
    GC_gcollect();
    assert_nearly_all(notifications);
    assert_int_equal(GC_invoke_finalizers(), notifications);
}

FRESH_TEST(finalize_all_runs_even_those_of_live_objects)
{
    fill(roots, finalizable);
    GC_finalize_all();
    assert_int_equal(finalized, BATCH);
}
