/* Static data, registered ranges, exclusions, and roots that the client pushes itself. */
#include "tests/gc/support/stage.h"

#include <gc/gc_mark.h>
#include <stdlib.h>

/* Exported, though no installed header declares it; ECL assigns it. */
extern GC_push_other_roots_proc GC_push_other_roots;

static void **unscanned_batch(void *(*make)(void))
{
    void **slots = calloc(BATCH, sizeof *slots);
    GC_disable();
    fill(slots, make);
    GC_enable();
    return slots;
}

static void **registered_batch(void *(*make)(void))
{
    void **slots = unscanned_batch(make);
    GC_add_roots(slots, slots + BATCH);
    return slots;
}

FRESH_TEST(static_data_is_a_root)
{
    fill(roots, survivor);
    check_fates();
    wipe(roots);
    check_all_die();
}

FRESH_TEST(the_stack_is_a_root)
{
    hold_and_check();
    check_all_die();
}

FRESH_TEST(memory_from_malloc_is_not_a_root)
{
    roots[0] = unscanned_batch(victim);
    check_fates();
}

FRESH_TEST(a_range_is_a_root_until_it_is_removed)
{
    void **slots = registered_batch(survivor);
    GC_add_roots(slots, slots + BATCH); /* a second time changes nothing */
    check_fates();
    GC_remove_roots(slots, slots + BATCH);
    check_all_die();
}

FRESH_TEST(removal_takes_every_range_inside_and_none_that_reaches_outside)
{
    void **inside = unscanned_batch(victim);
    for (size_t i = 0; i < BATCH; i += 2)
        GC_add_roots(&inside[i], &inside[i + 1]);
    GC_remove_roots(inside, inside + BATCH);
    void **straddling = registered_batch(survivor);
    GC_remove_roots(straddling + 1, straddling + BATCH);
    check_fates();
}

FRESH_TEST(the_ends_of_a_range_need_no_alignment)
{
    char *area = calloc(sizeof roots + 16, 1);
    GC_add_roots(area + 3, area + sizeof roots + 13);
    fill((void **)area + 1, survivor);
    check_fates();
}

FRESH_TEST(clearing_the_roots_drops_ranges_but_not_static_data)
{
    registered_batch(victim);
    GC_clear_roots(); /* as Neko does, which keeps objects in its static data */
    fill(roots, survivor);
    check_fates();
}

FRESH_TEST(excluded_data_is_skipped_until_the_table_is_cleared)
{
    static void *area[3][BATCH];
    void **registered = registered_batch(victim);
    GC_exclude_static_roots(registered, registered + BATCH);
    GC_exclude_static_roots(area[1], area[2]);
    fill(area[0], survivor);
    fill(area[1], victim);
    fill(area[2], survivor);
    check_fates();
    wipe(registered);
    wipe(area[1]);
    GC_clear_exclusion_table();
    GC_exclude_static_roots(roots, roots + 1); /* libgc crashes on an empty table */
    fill(area[1], survivor);
    check_fates();
}

FRESH_TEST(without_library_data_ranges_and_uncollectable_objects_remain, .before_init = true)
{
    GC_set_no_dls(1);
    GC_INIT();
    registered_batch(survivor);
    fill(GC_malloc_uncollectable(sizeof roots), survivor);
    hold_and_check();
}

static int all_but_our_data(const char *file, void *start, size_t size)
{
    assert_non_null(file);
    return (uintptr_t)roots - (uintptr_t)start >= size;
}

FRESH_TEST(a_filter_chooses_which_segments_are_roots)
{
    GC_register_has_static_roots_callback(all_but_our_data);
    fill(roots, victim);
    check_fates();
    wipe(roots);
    GC_register_has_static_roots_callback(NULL);
    fill(roots, survivor);
    check_fates();
}

static struct {
    GC_push_other_roots_proc previous;
    void **batches[3];
} pushed;

static void push_batches(void)
{
    GC_push_all(pushed.batches[0], pushed.batches[0] + BATCH);
    GC_push_conditional(pushed.batches[1], pushed.batches[1] + BATCH, 1);
    GC_push_all(pushed.batches[2], pushed.batches[2]); /* empty */

    /* An eager push reads its range at once, so the range may be gone afterwards. */
    void *copy[BATCH];
    for (size_t i = 0; i < BATCH; i++)
        copy[i] = pushed.batches[2][i];
    GC_push_all_eager(copy, copy + BATCH);
    wipe(copy);

    if (pushed.previous)
        pushed.previous();
}

static void check_pushed_batches(void)
{
    GC_disable();
    for (size_t i = 0; i < 3; i++)
        pushed.batches[i] = unscanned_batch(survivor);
    GC_enable();
    hold_and_check();
    GC_set_push_other_roots(pushed.previous);
    check_all_die();
}

FRESH_TEST(a_hook_pushes_further_roots)
{
    pushed.previous = GC_get_push_other_roots();
    GC_set_push_other_roots(push_batches);
    check_pushed_batches();
}

FRESH_TEST(the_hook_may_be_assigned_to_the_variable)
{
    pushed.previous = GC_push_other_roots;
    GC_push_other_roots = push_batches;
    assert_ptr_equal(GC_get_push_other_roots(), push_batches);
    check_pushed_batches();
}

/* As ECL treats its Lisp stacks: atomic objects, of which only the part in use is pushed. */
static void push_stacks_in_use(void)
{
    for (size_t i = 0; i < BATCH && pushed.batches[0][i]; i++) {
        void **stack = pushed.batches[0][i];
        GC_push_conditional(stack, stack + 1, 1);
        GC_set_mark_bit(stack);
    }
    if (pushed.previous)
        pushed.previous();
}

static void *lisp_stack(void)
{
    void **stack = must_live(GC_malloc_atomic(2 * sizeof *stack));
    stack[0] = survivor();
    stack[1] = victim();
    return stack;
}

FRESH_TEST(the_hook_may_mark_an_object_and_push_a_part_of_it)
{
    pushed.batches[0] = unscanned_batch(lisp_stack);
    pushed.previous = GC_get_push_other_roots();
    GC_set_push_other_roots(push_stacks_in_use);
    check_fates();
}

static void count_if_in_roots(void *object, size_t size, void *counter)
{
    for (size_t i = 0; i < BATCH; i++)
        if (roots[i] == object && size == GC_size(object))
            count_call(object, counter);
}

FRESH_TEST(after_a_collection_live_objects_are_marked_and_enumerated)
{
    size_t found = 0;
    for (size_t i = 0; i < BATCH; i++)
        roots[i] = i % 2 ? GC_malloc(i * i * 4) : GC_malloc_atomic(i);
    GC_gcollect();
    GC_alloc_lock();
    for (size_t i = 0; i < BATCH; i++) {
        assert_int_equal(GC_is_marked(roots[i]), 1);
        GC_clear_mark_bit(roots[i]);
        assert_int_equal(GC_is_marked(roots[i]), 0);
        GC_set_mark_bit(roots[i]);
    }
    GC_enumerate_reachable_objects_inner(count_if_in_roots, &found);
    GC_alloc_unlock();
    assert_int_equal(found, BATCH);
}

FRESH_TEST(a_registered_range_is_not_a_temporary_root)
{
    assert_false(GC_is_tmp_root(registered_batch(survivor)));
}
