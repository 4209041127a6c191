/* Finalizers and weak links by the million cost bounded memory and linear time. */
#include "tests/gc/support/fates.h"

enum { SMALL_HEAP = 64 * MIB, CHURNED = 1000000 };

static size_t finalized;

static void *finalizable(void)
{
    void *object = GC_malloc(SPECIMEN_BYTES);
    GC_register_finalizer(object, count_call, &finalized, NULL, NULL);
    return object;
}

static void *weakly_linked(void)
{
    void **link = GC_malloc_atomic(sizeof *link);
    *link = GC_malloc(SPECIMEN_BYTES);
    assert_int_equal(GC_general_register_disappearing_link(link, *link), GC_SUCCESS);
    return link;
}

static void churn_specially(void *(*make)(void))
{
    for (size_t i = 0; i < 2 * (size_t)CHURNED; i++)
        roots[i % BATCH] = make();
    /* Resident memory counts the collector's own tables too. */
    assert_in_range(process_resident_bytes(), 1, SMALL_HEAP);
}

FRESH_TEST(churning_finalizable_objects_keeps_memory_bounded)
{
    churn_specially(finalizable);
    collect();
    assert_in_range(finalized, 2 * CHURNED - BATCH - STRAGGLERS, 2 * CHURNED - BATCH);
}

FRESH_TEST(churning_weak_links_keeps_memory_bounded)
{
    churn_specially(weakly_linked);
}

/* Each collection visits every registration, so the work is linear if collections get rarer as the
 * registrations grow: the visits are then a small multiple of their final number. */
static void check_visits_are_linear(void *(*make)(void))
{
    void **table = roots[0] = GC_malloc(CHURNED / 2 * sizeof *table);
    size_t visits = 0;
    for (size_t i = 0; i < CHURNED / 2; i++) {
        GC_word before = GC_get_gc_no();
        table[i] = make();
        visits += (GC_get_gc_no() - before) * i;
    }
    assert_in_range(visits, 0, 10 * (CHURNED / 2));
}

FRESH_TEST(piling_up_finalizable_objects_takes_linear_work)
{
    check_visits_are_linear(finalizable);
}

FRESH_TEST(piling_up_weak_links_takes_linear_work)
{
    check_visits_are_linear(weakly_linked);
}

/* Tracing afresh from each member would take 10^11 steps, and so never end. */
FRESH_TEST(a_long_chain_of_ordered_finalizers_is_traced_once)
{
    for (size_t i = 0; i < CHURNED / 2; i++) {
        void **head = finalizable();
        *head = roots[0];
        roots[0] = head;
    }
    roots[0] = NULL;
    collect();
    assert_in_range(finalized, 0, 3);
}
