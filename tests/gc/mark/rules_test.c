/* A client's callback may change what counts as a reference, in the middle of a collection. */
#include "tests/gc/support/fates.h"

void GC_set_push_other_roots(void (*push)(void));

enum { OFFSET = 24 };

static void register_the_offset(void)
{
    GC_register_displacement(OFFSET);
}

static void allow_every_offset(void)
{
    GC_set_all_interior_pointers(1);
}

FRESH_TEST(a_rule_that_a_callback_relaxes_counts_at_once, .each = "displacement interior",
           .before_init = true)
{
    GC_set_all_interior_pointers(0);
    GC_INIT();
    GC_set_push_other_roots(variant_is(variant, "interior") ? allow_every_offset
                                                            : register_the_offset);
    for (size_t i = 0; i < BATCH; i++)
        roots[i] = (char *)survivor() + OFFSET;
    check_fates();
}

static void allow_only_bases(void)
{
    GC_set_all_interior_pointers(0);
}

FRESH_TEST(a_rule_that_a_callback_tightens_waits_for_the_next_collection)
{
    size_t deaths = 0;
    for (size_t i = 0; i < BATCH; i++) {
        char *object = GC_malloc(SPECIMEN_BYTES);
        GC_register_finalizer(object, count_call, &deaths, NULL, NULL);
        roots[i] = object + OFFSET;
    }
    GC_set_push_other_roots(allow_only_bases);
    GC_gcollect();
    GC_invoke_finalizers();
    assert_int_equal(deaths, 0);
    collect();
    assert_nearly_all(deaths);
}
