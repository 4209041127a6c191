/* Checked allocation, leak finding, pointer checks and dumps. A report is known by the place of
 * allocation that it names, not by its wording. */
#define GC_DEBUG
#include "tests/gc/support/stage.h"

#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <stdio.h>
#include <string.h>

#define PLACE "culprit.c:1234"

static char *culprit(size_t size)
{
    char *object = GC_debug_malloc(size, "culprit.c", 1234);
    __asm__("" : "+r"(object)); /* so that the compiler does not see the overruns to come */
    return object;
}

FRESH_TEST(a_checked_object_follows_a_header_and_is_otherwise_ordinary)
{
    char *objects[] = {GC_MALLOC(40),
                       GC_MALLOC_ATOMIC(40),
                       GC_MALLOC_UNCOLLECTABLE(40),
                       GC_MALLOC_ATOMIC_UNCOLLECTABLE(40),
                       GC_MALLOC_IGNORE_OFF_PAGE(MIB),
                       GC_MALLOC_ATOMIC_IGNORE_OFF_PAGE(MIB),
                       GC_debug_malloc_stubborn(40, GC_EXTRAS),
                       GC_debug_malloc_replacement(40),
                       GC_GENERIC_OR_SPECIAL_MALLOC(40, GC_I_NORMAL)};
    assert_int_equal(GC_debug_header_size, GC_get_debug_header_size());
    for (size_t i = 0; i < sizeof objects / sizeof *objects; i++) {
        assert_ptr_equal(GC_USR_PTR_FROM_BASE(GC_base(objects[i])), objects[i]);
        assert_int_equal((uintptr_t)objects[i] % 16, 0);
        memset(objects[i], 0x44, 40);
        GC_gcollect();
        char *grown =
            i % 2 ? GC_REALLOC(objects[i], 5000) : GC_debug_realloc_replacement(objects[i], 5000);
        objects[i] = NULL;
        assert_true(all_bytes_are(grown, 0x44, 40));
        GC_FREE(grown);
    }
    GC_FREE(NULL);
    assert_string_equal(GC_STRDUP("roost"), "roost");
    assert_string_equal(GC_STRNDUP("roost", 2), "ro");
    collect();
}

static void *displaced_holder(void)
{
    void **holder = GC_NEW(void *);
    GC_PTR_STORE_AND_DIRTY(holder, survivor());
    GC_END_STUBBORN_CHANGE(holder);
    static size_t turn;
    return (char *)holder + turn++ % 2 * 3;
}

FRESH_TEST(checked_objects_live_without_interior_pointers, .before_init = true)
{
    GC_set_all_interior_pointers(0);
    GC_INIT();
    GC_REGISTER_DISPLACEMENT(3);
    fill(roots, displaced_holder);
    check_fates();
}

static void expect_user_pointer(void *object, void *counter)
{
    assert_string_equal(object, "mine");
    count_call(object, counter);
}

FRESH_TEST(checked_finalizers_and_links_take_the_pointer_that_the_client_has)
{
    static size_t finalized;
    static GC_hidden_pointer links[BATCH];
    __typeof__(GC_register_finalizer) *orderings[] = {
        GC_debug_register_finalizer, GC_debug_register_finalizer_ignore_self,
        GC_debug_register_finalizer_no_order, GC_debug_register_finalizer_unreachable};
    for (size_t i = 0; i < BATCH; i++) {
        char *object = GC_STRDUP("mine");
        GC_finalization_proc old = NULL;
        void *old_data = NULL;
        GC_REGISTER_FINALIZER(object, count_call, links, NULL, NULL);
        orderings[i % 4](object, expect_user_pointer, &finalized, &old, &old_data);
        assert_ptr_equal(old, count_call);
        assert_ptr_equal(old_data, links);
        links[i] = GC_HIDE_POINTER(object);
        GC_GENERAL_REGISTER_DISAPPEARING_LINK((void **)&links[i], object);
    }
    collect();
    assert_nearly_all(finalized);
    for (size_t i = 0; i < BATCH; i++)
        finalized -= links[i] == 0;
    assert_int_equal(finalized, 0);
}

FRESH_TEST(a_collection_reports_a_write_past_the_end, .prints = PLACE)
{
    roots[0] = memset(culprit(24), 1, 25);
    collect();
}

FRESH_TEST(a_collection_reports_a_write_before_the_start, .prints = PLACE)
{
    char *object = roots[0] = culprit(24);
    object[-1] ^= 1;
    collect();
}

FRESH_TEST(freeing_reports_a_write_past_the_end, .prints = PLACE)
{
    GC_FREE(memset(culprit(24), 1, 25));
}

FRESH_TEST(the_block_of_a_checked_object_may_be_freed_plainly_and_used_again)
{
    for (size_t i = 0; i < BATCH; i++)
        roots[i] = GC_base(culprit(200));
    size_t size = GC_size(roots[0]) - 1;
    for (size_t i = 0; i < BATCH; i++)
        GC_free(roots[i]);
    char *owners[5 * BATCH];
    for (size_t i = 0; i < 5 * (size_t)BATCH; i++)
        owners[i] = memset(GC_malloc(size), 1, size);
    collect();
    for (size_t i = 0; i < 5 * (size_t)BATCH; i++)
        assert_true(all_bytes_are(owners[i], 1, size));
}

FRESH_TEST(freeing_what_is_not_in_the_heap_aborts, .aborts = true, .may_print = true)
{
    GC_FREE(roots);
}

static void leak_a_batch(void)
{
    for (size_t i = 0; i < BATCH; i++)
        culprit(24);
}

FRESH_TEST(leak_finding_names_what_was_dropped_and_not_what_was_freed_or_kept, .before_init = true,
           .prints = PLACE, .never_prints = "innocent.c")
{
    GC_set_find_leak(1);
    GC_INIT();
    for (size_t i = 0; i < BATCH; i++) {
        roots[i] = GC_debug_malloc(24, "innocent.c", 1);
        GC_FREE(GC_debug_malloc(24, "innocent.c", 2));
    }
    leak_a_batch();
    collect();
    assert_int_equal(GC_general_register_disappearing_link(&roots[0], GC_base(roots[0])),
                     GC_UNIMPLEMENTED);
}

FRESH_TEST(environment_finds_leaks_at_exit, .under = "GC_FIND_LEAK=1", .prints = PLACE)
{
    assert_true(GC_get_find_leak());
    leak_a_batch();
}

FRESH_TEST(environment_makes_a_leak_fatal, .under = "GC_FIND_LEAK=1 GC_ABORT_ON_LEAK=1",
           .prints = PLACE, .aborts = true)
{
    leak_a_batch();
    collect();
}

static void describe(void *object, char *text)
{
    (void)object;
    (void)snprintf(text, GC_TYPE_DESCR_LEN, "a widget");
}

FRESH_TEST(a_leak_report_uses_the_description_of_the_kind, .under = "GC_FIND_LEAK=1",
           .prints = "a widget")
{
    GC_register_describe_type_fn(GC_I_NORMAL, describe);
    leak_a_batch();
    collect();
}

static size_t complaints;

static void complain(void *pointer)
{
    count_call(pointer, &complaints);
}

static void complain_of_two(void *pointer, void *other)
{
    assert_ptr_not_equal(pointer, other);
    complain(pointer);
}

FRESH_TEST(checked_arithmetic_complains_on_leaving_the_object)
{
    GC_same_obj_print_proc = complain_of_two;
    int *start = GC_malloc(10 * sizeof *start);
    int *cursor = GC_PTR_ADD(start, 2);
    assert_ptr_equal(GC_PRE_INCR(cursor, 3), start + 5);
    assert_ptr_equal(GC_POST_INCR(cursor), start + 5);
    assert_ptr_equal(GC_POST_DECR(cursor), start + 6);
    assert_ptr_equal(GC_same_obj(roots, &complaints), roots);
    assert_int_equal(complaints, 0);
    GC_PRE_INCR(cursor, 100);
    assert_int_equal(complaints, 1);
}

FRESH_TEST(an_unregistered_displacement_draws_a_complaint, .before_init = true)
{
    GC_set_all_interior_pointers(0);
    GC_INIT();
    GC_is_valid_displacement_print_proc = complain;
    GC_register_displacement(4);
    char *object = GC_malloc(64);
    assert_ptr_equal(GC_is_valid_displacement(object + 4), object + 4);
    assert_ptr_equal(GC_is_valid_displacement(roots), roots);
    assert_int_equal(complaints, 0);
    GC_is_valid_displacement(object + 12);
    assert_int_equal(complaints, 1);
}

/* Guile aborts at start-up unless its static data passes. */
FRESH_TEST(static_data_stacks_and_objects_are_visible)
{
    void *local = NULL;
    void *places[] = {roots, &local, GC_malloc(8)};
    GC_is_visible_print_proc = complain;
    for (size_t i = 0; i < sizeof places / sizeof *places; i++)
        assert_ptr_equal(GC_is_visible(places[i]), places[i]);
    assert_int_equal(complaints, 0);
}

FRESH_TEST(dumps_print_their_title_and_disturb_nothing, .prints = "my title")
{
    fill(roots, survivor);
    GC_dump_named("my title");
    GC_dump();
    GC_dump_regions();
    GC_dump_finalization();
    GC_print_free_list(GC_I_NORMAL, 4);
    assert_ptr_equal(GC_clear_stack(roots), roots);
    check_fates();
}
