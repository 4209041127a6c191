/* Disclaim procedures, which see each object of a kind as it is reclaimed. */
#include "tests/gc/support/fates.h"

#include <gc/gc_disclaim.h>
#include <gc/gc_mark.h>

enum { TAG = 0x7a6 };

/* The first word is left to the collector, which may link free objects through it. */
typedef struct resource {
    void *reserved;
    size_t tag;
    size_t *part;
} resource;

static struct {
    int kind;
    bool refuse;
    size_t offered;
    size_t marked; /* of those offered */
    size_t released;
} resources;

static int disclaim(void *object)
{
    resource *dead = object;
    if (dead->tag != TAG)
        return 0; /* a slot that was never used */
    resources.offered++;
    resources.marked += GC_is_marked(dead) != 0;
    if (resources.refuse)
        return 1;
    if (dead->part)
        assert_int_equal(*dead->part, TAG);
    dead->tag = 0;
    resources.released++;
    return 0;
}

static void define_resources(int mark_from_all)
{
    resources.kind = (int)GC_new_kind(GC_new_free_list(), GC_DS_LENGTH, 1, 1);
    GC_register_disclaim_proc(resources.kind, disclaim, mark_from_all);
}

static void *new_resource(void)
{
    resource *object = GC_generic_malloc(sizeof *object, resources.kind);
    object->tag = TAG;
    return object;
}

static size_t *new_part(void)
{
    size_t *part = GC_malloc(SPECIMEN_BYTES);
    *part = TAG;
    return part;
}

/* Sweeping may be lazy, so give it allocation to do as well as collections. */
static void collect_and_sweep(void)
{
    for (int round = 0; round < 3; round++) {
        collect();
        churn(MIB, SPECIMEN_BYTES);
        for (size_t i = 0; resources.kind && i < 10 * (size_t)BATCH; i++)
            GC_reachable_here(GC_generic_malloc(sizeof(resource), resources.kind));
    }
}

FRESH_TEST(dead_objects_are_disclaimed_and_live_ones_are_not)
{
    define_resources(0);
    fill(roots, new_resource);
    collect_and_sweep();
    assert_int_equal(resources.offered, 0);
    wipe(roots);
    collect_and_sweep();
    assert_nearly_all(resources.released);
}

FRESH_TEST(an_object_is_unmarked_while_it_is_disclaimed)
{
    define_resources(0);
    fill(roots, new_resource);
    wipe(roots);
    collect_and_sweep();
    assert_nearly_all(resources.offered);
    assert_int_equal(resources.marked, 0);
}

FRESH_TEST(a_refused_object_stays_intact_and_is_offered_again)
{
    define_resources(0);
    resources.refuse = true;
    fill(roots, new_resource);
    wipe(roots);
    collect_and_sweep();
    assert_true(resources.offered > BATCH);
    resources.refuse = false;
    collect_and_sweep();
    assert_nearly_all(resources.released);
}

FRESH_TEST(marking_from_all_keeps_what_a_dead_object_points_to)
{
    define_resources(1);
    for (size_t i = 0; i < BATCH; i++) {
        resource *object = new_resource();
        object->reserved = (void *)1; /* libgc takes an object with clear low bits here as free */
        object->part = new_part();
    }
    GC_gcollect();
    churn(MIB, SPECIMEN_BYTES);
    collect_and_sweep();
    assert_nearly_all(resources.released);
}

FRESH_TEST(an_explicit_free_is_not_disclaimed)
{
    define_resources(0);
    for (size_t i = 0; i < BATCH; i++)
        GC_free(new_resource());
    collect_and_sweep();
    assert_int_equal(resources.offered, 0);
}

static void finalize_with_part(void *object, void *counter)
{
    assert_int_equal(**(size_t **)object, TAG);
    count_call(object, counter);
}

FRESH_TEST(finalized_malloc_calls_its_closure_once_with_the_contents_intact)
{
    static size_t calls;
    static const struct GC_finalizer_closure closure = {finalize_with_part, &calls};
    GC_init_finalized_malloc();
    for (size_t i = 0; i < BATCH; i++) {
        size_t size = i % 50 ? 24 : 20000;
        size_t *part = new_part();
        size_t **object = roots[i] = GC_finalized_malloc(size, &closure);
        assert_true(all_bytes_are(object, 0, size));
        assert_ptr_equal(GC_base(object), object - 1);
        *object = part;
    }
    collect_and_sweep();
    assert_int_equal(calls, 0);
    wipe(roots);
    collect_and_sweep();
    assert_nearly_all(calls);
}
