/* Callbacks that watch a collection, stop it, or hear warnings and last words. */
#include "tests/gc/support/stage.h"

#include <dlfcn.h>
#include <gc/gc_mark.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { STARTED = GC_EVENT_THREAD_UNSUSPENDED + 1, ROOTS_PUSHED, KINDS_OF_EVENT };

/* When each event last came, and how often it has. */
static struct {
    size_t clock;
    size_t time[KINDS_OF_EVENT];
    size_t count[KINDS_OF_EVENT];
    pthread_t collecting_thread;
    pthread_t stopped_thread;
    GC_push_other_roots_proc previous_hook;
} seen;

static void note(int event)
{
    assert_true(pthread_equal(pthread_self(), seen.collecting_thread));
    seen.time[event] = ++seen.clock;
    seen.count[event]++;
}

static void on_event(GC_EventType event)
{
    note((int)event);
}

static void on_start(void)
{
    /* ECL and Guile read such figures here, under the lock. */
    assert_true(GC_get_total_bytes() >= GC_get_bytes_since_gc());
    assert_true(GC_get_heap_size() > 0);
    note(STARTED);
}

static void on_push(void)
{
    note(ROOTS_PUSHED);
    if (seen.previous_hook)
        seen.previous_hook();
}

static void on_thread_event(GC_EventType event, void *thread)
{
    assert_true(pthread_equal((pthread_t)thread, seen.stopped_thread));
    note((int)event);
}

static void observe(void)
{
    roots[0] = new_list(10);
    seen.collecting_thread = pthread_self();
    seen.previous_hook = GC_get_push_other_roots();
    GC_set_push_other_roots(on_push);
    GC_set_start_callback(on_start);
    GC_set_on_collection_event(on_event);
    GC_set_on_thread_event(on_thread_event);
    assert_ptr_equal(GC_get_start_callback(), on_start);
    assert_ptr_equal(GC_get_on_collection_event(), on_event);
    assert_ptr_equal(GC_get_on_thread_event(), on_thread_event);
}

static void expect_once_in_order(const int *events, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(seen.count[events[i]], 1);
        assert_true(i == 0 || seen.time[events[i - 1]] < seen.time[events[i]]);
    }
}

#define EXPECT_ORDER(...)                                                                          \
    expect_once_in_order((int[]){__VA_ARGS__}, sizeof(int[]){__VA_ARGS__} / sizeof(int))

FRESH_TEST(a_collection_reports_its_phases_in_order)
{
    observe();
    GC_gcollect();
    EXPECT_ORDER(GC_EVENT_START, GC_EVENT_MARK_START, ROOTS_PUSHED, GC_EVENT_MARK_END,
                 GC_EVENT_RECLAIM_START, GC_EVENT_RECLAIM_END, GC_EVENT_END);
}

FRESH_TEST(the_start_callback_precedes_the_stop_and_each_stopped_thread_is_reported)
{
    seen.stopped_thread = start_thread(park);
    await_parked();
    observe();
    GC_gcollect();
    EXPECT_ORDER(STARTED, GC_EVENT_PRE_STOP_WORLD, GC_EVENT_THREAD_SUSPENDED,
                 GC_EVENT_POST_STOP_WORLD, ROOTS_PUSHED, GC_EVENT_PRE_START_WORLD,
                 GC_EVENT_THREAD_UNSUSPENDED, GC_EVENT_POST_START_WORLD, GC_EVENT_END);
    unpark();
    join_thread(seen.stopped_thread);
}

/* Crystal takes a lock in the one and releases it in the other. */
FRESH_TEST(every_automatic_collection_calls_the_start_callback_and_the_root_hook_once)
{
    observe();
    GC_word before = GC_get_gc_no();
    churn(64 * MIB, 256);
    assert_true(GC_get_gc_no() > before);
    assert_int_equal(seen.count[STARTED], GC_get_gc_no() - before);
    assert_int_equal(seen.count[ROOTS_PUSHED], seen.count[STARTED]);
}

static GC_word reported_size;

static void on_resize(GC_word size)
{
    reported_size = size;
}

FRESH_TEST(growth_of_the_heap_is_reported)
{
    GC_set_on_heap_resize(on_resize);
    assert_ptr_equal(GC_get_on_heap_resize(), on_resize);
    roots[0] = GC_malloc_atomic(32 * MIB);
    assert_true(reported_size >= 32 * MIB);
}

static int always(void)
{
    return 1;
}

static int never(void)
{
    return 0;
}

FRESH_TEST(an_abandoned_collection_loses_nothing)
{
    fill(roots, survivor);
    assert_int_equal(GC_try_to_collect(always), 0);
    churn(MIB, SPECIMEN_BYTES);
    assert_int_equal(GC_try_to_collect(never), 1);
    check_fates();
    GC_disable();
    assert_int_equal(GC_try_to_collect(never), 0);
}

FRESH_TEST(the_default_stop_function_governs_gcollect_but_not_gcollect_and_unmap)
{
    assert_int_equal(GC_get_stop_func()(), 0);
    GC_set_stop_func(always);
    assert_ptr_equal(GC_get_stop_func(), always);
    GC_word before = GC_get_gc_no();
    GC_gcollect();
    assert_int_equal(GC_get_gc_no(), before);
    GC_gcollect_and_unmap();
    assert_true(GC_get_gc_no() > before);
}

static void provoke_warning(void)
{
    GC_set_max_heap_size(16 * MIB);
    assert_null(GC_malloc(64 * MIB));
}

static void print_warning(char *format, GC_word argument)
{
    printf("heard: ");
    printf(format, argument);
}

FRESH_TEST(warnings_go_to_the_warning_procedure, .prints = "heard: ")
{
    GC_set_warn_proc(print_warning);
    assert_ptr_equal(GC_get_warn_proc(), print_warning);
    provoke_warning();
}

FRESH_TEST(warnings_can_be_ignored)
{
    GC_set_warn_proc(GC_ignore_warn_proc);
    provoke_warning();
}

/* w3m passes warnings on to the procedure that it replaced. */
FRESH_TEST(the_default_warning_procedure_prints, .prints = "warning 42")
{
    GC_get_warn_proc()("warning %ld\n", 42);
}

static void last_words(const char *cause)
{
    printf(cause ? "aborting with a cause" : "exiting");
}

FRESH_TEST(the_abort_function_hears_the_cause, .prints = "aborting with", .aborts = true)
{
    GC_set_abort_func(last_words);
    assert_ptr_equal(GC_get_abort_func(), last_words);
    GC_same_obj(GC_malloc(8), GC_malloc(MIB));
}

FRESH_TEST(abort_on_oom_tells_the_abort_function_and_exits, .prints = "exiting", .exit_status = 1)
{
    GC_set_abort_func(last_words);
    GC_abort_on_oom();
}

/* Exported, though no installed header declares them. */
void GC_printf(const char *format, ...);
void GC_err_printf(const char *format, ...);
void GC_log_printf(const char *format, ...);

FRESH_TEST(the_print_functions_format_their_arguments, .prints = "out 1, err two")
{
    GC_printf("out %d, ", 1);
    GC_err_printf("err %s", "two");
}

FRESH_TEST(the_log_goes_to_the_chosen_descriptor)
{
    int ends[2];
    char text[16] = "";
    assert_int_equal(pipe(ends), 0);
    GC_set_log_fd(ends[1]);
    GC_log_printf("log %d", 3);
    assert_true(read(ends[0], text, sizeof text - 1) > 0);
    assert_string_equal(text, "log 3");
}

static bool world_runs_again(GC_EventType event)
{
    return event == GC_EVENT_POST_START_WORLD || event == GC_EVENT_RECLAIM_END ||
           event == GC_EVENT_END;
}

static void load_a_library(void)
{
    void *library = dlopen("libresolv.so.2", RTLD_NOW);
    assert_non_null(library);
    assert_int_equal(dlclose(library), 0);
}

static void await_the_loader(GC_EventType event)
{
    if (world_runs_again(event))
        assert_int_equal(pthread_join(start_plain_thread(load_a_library), NULL), 0);
    seen.count[event]++;
}

static void collect_with(GC_on_collection_event_proc callback)
{
    GC_set_on_collection_event(callback);
    GC_gcollect();
    assert_int_equal(seen.count[GC_EVENT_POST_START_WORLD], 1);
}

FRESH_TEST(the_loader_is_free_once_the_world_runs_again)
{
    collect_with(await_the_loader);
}

static void use_malloc(GC_EventType event)
{
    if (world_runs_again(event)) {
        void *volatile block = malloc(MIB);
        assert_non_null(block);
        free(block);
    }
    seen.count[event]++;
}

FRESH_TEST(a_callback_may_use_malloc_once_the_world_runs_again, .under = "ROOST_GC=collect")
{
    collect_with(use_malloc);
}
