/* Clients that switch stacks and tell the collector so, in the ways that Crystal does. */
#include "tests/gc/support/stage.h"

#include <gc/gc_mark.h>

/* One thread at a time leaves its own stack for a fiber's. */
static struct {
    ucontext_t registers; /* static data, and so a root */
    char *own_top;
    char *own_bottom;
    char *fiber_bottom;
    void *thread_handle;
    GC_push_other_roots_proc previous_hook;
} away;

static void push_own_stack(void)
{
    if (away.own_top)
        GC_push_all_eager(away.own_top, away.own_bottom);
    if (away.previous_hook)
        away.previous_hook();
}

static void install(GC_push_other_roots_proc hook)
{
    away.previous_hook = GC_get_push_other_roots();
    GC_set_push_other_roots(hook);
}

__attribute__((noinline)) static void visit_fiber(void (*announce)(char *bottom),
                                                  void (*body)(void))
{
    void *slots[BATCH];
    fill(slots, survivor);
    struct GC_stack_base own;
    away.thread_handle = GC_get_my_stackbottom(&own);
    assert_non_null(away.thread_handle);

    char *stack = map_stack();
    away.own_bottom = own.mem_base;
    away.own_top = (char *)slots;
    announce(stack + FIBER_STACK_BYTES);
    run_on_stack(stack, body, &away.registers);
    announce(own.mem_base);
    away.own_top = NULL;
}

static void assign_variable(char *bottom)
{
    GC_stackbottom = bottom;
}

FRESH_TEST(assigning_the_stack_bottom_moves_the_main_thread_to_a_fiber)
{
    struct GC_stack_base bottom;
    GC_get_my_stackbottom(&bottom);
    assert_ptr_equal(bottom.mem_base, GC_stackbottom);
    assert_true((uintptr_t)GC_stackbottom > (uintptr_t)&bottom);
    install(push_own_stack);
    visit_fiber(assign_variable, hold_and_check);
    check_all_die();
}

static void set_under_the_lock(char *bottom)
{
    struct GC_stack_base recorded = {NULL};
    recorded.mem_base = bottom;
    GC_alloc_lock();
    GC_set_stackbottom(NULL, &recorded);
    GC_alloc_unlock();
    GC_get_my_stackbottom(&recorded);
    assert_ptr_equal(recorded.mem_base, bottom);
}

FRESH_TEST(setting_the_stack_bottom_moves_the_main_thread_to_a_fiber)
{
    install(push_own_stack);
    visit_fiber(set_under_the_lock, hold_and_check);
    check_all_die();
}

static void park_on_announced_fiber(void)
{
    visit_fiber(set_under_the_lock, hold_and_park);
}

FRESH_TEST(setting_the_stack_bottom_moves_another_thread_to_a_fiber)
{
    install(push_own_stack);
    check_thread_keeps_survivors(park_on_announced_fiber);
}

static void tell_only_the_hook(char *bottom)
{
    away.fiber_bottom = bottom;
}

static void set_bottom_then_push(void)
{
    if (away.own_top)
        GC_set_stackbottom(away.thread_handle, &(struct GC_stack_base){away.fiber_bottom});
    push_own_stack();
}

static void park_on_unannounced_fiber(void)
{
    visit_fiber(tell_only_the_hook, hold_and_park);
}

FRESH_TEST(the_root_hook_may_set_the_bottom_of_a_stopped_thread)
{
    install(set_bottom_then_push);
    check_thread_keeps_survivors(park_on_unannounced_fiber);
}

FRESH_TEST(a_stack_bottom_given_before_the_start_is_kept, .before_init = true)
{
    struct GC_stack_base bottom = {__builtin_frame_address(0)};
    GC_set_stackbottom(NULL, &bottom);
    GC_INIT();
    assert_ptr_equal(GC_stackbottom, bottom.mem_base);
    hold_and_check();
    GC_reachable_here(&bottom);
}

static void park_on_registered_signal_stack(void)
{
    pthread_attr_t attributes;
    void *own = NULL;
    size_t own_size = 0;
    assert_int_equal(pthread_getattr_np(pthread_self(), &attributes), 0);
    assert_int_equal(pthread_attr_getstack(&attributes, &own, &own_size), 0);
    pthread_attr_destroy(&attributes);
    char *alternate = map_stack();
    GC_register_altstack(own, own_size, alternate, FIBER_STACK_BYTES);
    run_on_signal_stack(alternate, hold_and_park);
}

FRESH_TEST(a_registered_signal_stack_is_a_root_while_in_use)
{
    check_thread_keeps_survivors(park_on_registered_signal_stack);
}
