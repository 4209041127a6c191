/* What libgc leaves undefined: either it works, or the program is told what it did wrong. */
#include "tests/gc/support/stage.h"
#include "tests/gc/support/undeclared.h"

#include <gc_typed.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

FRESH_TEST(a_link_to_an_object_outside_the_heap_is_never_cleared)
{
    static void *link = roots;
    assert_int_equal(GC_general_register_disappearing_link(&link, roots), GC_SUCCESS);
    collect();
    assert_ptr_equal(link, roots);
    assert_int_equal(GC_unregister_disappearing_link(&link), 1);
}

static void *resized_typed_object(void)
{
    GC_descr first_word = GC_make_descriptor(&(GC_word){1}, 1);
    void **object = GC_malloc_explicitly_typed(4 * sizeof *object, first_word);
    object[0] = survivor();
    return GC_realloc(object, 3 * sizeof *object);
}

FRESH_TEST(a_resized_typed_object_is_scanned_whole)
{
    fill_holders(resized_typed_object, 3, ".PP");
    check_fates();
}

static struct {
    jmp_buf escape;
    size_t calls;
} jumping;

static void jump_away(void *object, void *counter)
{
    count_call(object, counter);
    longjmp(jumping.escape, 1);
}

FRESH_TEST(finalizers_that_jump_away_lose_no_other_and_do_not_stop_later_ones)
{
    static size_t later_calls;
    for (size_t i = 0; i < BATCH; i++)
        GC_register_finalizer(GC_malloc(8), jump_away, &jumping.calls, NULL, NULL);
    if (!setjmp(jumping.escape))
        GC_gcollect();
    GC_finalize_all();
    assert_int_equal(jumping.calls, BATCH);

    for (size_t i = 0; i < BATCH; i++)
        GC_register_finalizer(GC_malloc(8), count_call, &later_calls, NULL, NULL);
    churn(64 * MIB, 256);
    assert_nearly_all(later_calls);
}

static atomic_bool resumed;

static void suspend_self(void)
{
    GC_suspend_thread(pthread_self());
    resumed = true;
}

static void hold_and_suspend_self(void)
{
    hold_on_stack(suspend_self);
}

FRESH_TEST(a_thread_that_suspends_itself_is_a_root_until_it_is_resumed)
{
    pthread_t thread = start_thread(hold_and_suspend_self);
    while (!GC_is_thread_suspended(thread))
        sched_yield();
    check_fates();
    assert_false(resumed);
    GC_resume_thread(thread);
    join_thread(thread);
    assert_true(resumed);
}

static void dump_when_stopped(GC_EventType event)
{
    if (event == GC_EVENT_POST_STOP_WORLD)
        GC_dump();
}

FRESH_TEST(a_callback_may_call_what_takes_the_lock, .prints = "blocks of")
{
    fill(roots, survivor);
    GC_set_on_collection_event(dump_when_stopped);
    GC_gcollect();
    GC_set_on_collection_event(NULL);
    check_fates();
}

FRESH_TEST(the_library_that_leaves_malloc_alone_does_not_scan_it, .under = "ROOST_GC=collect")
{
    fill(roots[0] = calloc(BATCH, sizeof(void *)), victim);
    check_fates();
}

FRESH_TEST(a_bad_variable_is_named_and_ignored, .under = "GC_FREE_SPACE_DIVISOR=half",
           .prints = "ignoring GC_FREE_SPACE_DIVISOR")
{
    assert_int_equal(GC_get_free_space_divisor(), 3);
}

FRESH_TEST(freeing_outside_the_heap_aborts, .prints = "outside the collected", .aborts = true)
{
    GC_free(roots);
}

FRESH_TEST(freeing_twice_aborts, .prints = "roost: ", .aborts = true)
{
    void *object = GC_malloc(SPECIMEN_BYTES);
    GC_free(object);
    GC_free(object);
}

FRESH_TEST(resizing_an_interior_pointer_aborts, .prints = "GC_realloc", .aborts = true)
{
    GC_realloc((char *)GC_malloc(SPECIMEN_BYTES) + 1, 1);
}

FRESH_TEST(allocating_an_unknown_kind_aborts, .prints = "no such kind", .aborts = true)
{
    GC_malloc_kind(8, 1000);
}

#define REFUSED .prints = "had the heap stopped", .aborts = true

FRESH_TEST(allocating_with_the_world_stopped_aborts, REFUSED)
{
    GC_stop_world_external();
    roots[0] = GC_malloc(MIB);
}

static void free_visited(void *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    GC_free(object);
}

FRESH_TEST(freeing_during_an_enumeration_aborts, REFUSED)
{
    roots[0] = GC_malloc(MIB);
    GC_gcollect();
    GC_enumerate_reachable_objects_inner(free_visited, NULL);
}

/* More than a thread has ready, and less than the page that it has. */
static void allocate_a_little(void)
{
    churn((size_t)BATCH * SPECIMEN_BYTES / 2, SPECIMEN_BYTES);
}

FRESH_TEST(allocating_while_marking_aborts, REFUSED)
{
    roots[0] = GC_malloc(SPECIMEN_BYTES);
    GC_set_push_other_roots(allocate_a_little);
    GC_gcollect();
}
