/* The knobs: through their setters, as variables that a client copy-relocates, and from GC_*
 * variables in the environment. */
#include "tests/gc/support/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static GC_word collections_during_churn(size_t total)
{
    GC_word before = GC_get_gc_no();
    churn(total, 256);
    return GC_get_gc_no() - before;
}

static void expect_no_collection(void)
{
    GC_word before = GC_get_gc_no();
    assert_true(GC_is_disabled());
    churn(16 * MIB, 256);
    GC_gcollect();
    assert_int_equal(GC_get_gc_no(), before);
}

#define EXPECT_KNOB(name, value) (GC_set_##name(value), assert_int_equal(GC_get_##name(), value))

#define EXPECT_VARIABLE(name, first, second)                                                       \
    (EXPECT_KNOB(name, first), assert_int_equal(GC_##name, first), GC_##name = (second),           \
     assert_int_equal(GC_get_##name(), second))

FRESH_TEST(setters_getters_and_variables_share_one_value, .before_init = true)
{
    EXPECT_VARIABLE(all_interior_pointers, 0, 1);
    EXPECT_VARIABLE(dont_expand, 1, 0);
    EXPECT_VARIABLE(dont_precollect, 1, 0);
    EXPECT_VARIABLE(finalize_on_demand, 1, 0);
    EXPECT_VARIABLE(find_leak, 1, 0);
    EXPECT_VARIABLE(free_space_divisor, 7, 2);
    EXPECT_VARIABLE(full_freq, 5, 9);
    EXPECT_VARIABLE(java_finalization, 0, 1);
    EXPECT_VARIABLE(max_retries, 3, 1);
    EXPECT_VARIABLE(no_dls, 1, 0);
    EXPECT_VARIABLE(non_gc_bytes, 4096, 0);
    EXPECT_VARIABLE(time_limit, 20, GC_TIME_UNLIMITED);
    EXPECT_KNOB(allocd_bytes_per_finalizer, 123);
    EXPECT_KNOB(disable_automatic_collection, 1);
    EXPECT_KNOB(force_unmap_on_gcollect, 1);
    EXPECT_KNOB(manual_vdb_allowed, 1);
    EXPECT_KNOB(max_prior_attempts, 4);
    EXPECT_KNOB(min_bytes_allocd, 5000);
    EXPECT_KNOB(rate, 33);
    assert_false(GC_is_init_called());
}

FRESH_TEST(the_time_limit_has_a_fraction)
{
    GC_set_time_limit_tv((struct GC_timeval_s){3, 500});
    assert_int_equal(GC_get_time_limit(), 3);
    GC_set_time_limit(8);
    assert_int_equal(GC_get_time_limit_tv().tv_ms, 8);
    assert_int_equal(GC_get_time_limit_tv().tv_nsec, 500);
}

FRESH_TEST(the_defaults_are_those_that_clients_assume)
{
    assert_int_equal(GC_java_finalization, 1);
    assert_int_equal(GC_free_space_divisor, 3);
    assert_int_equal(GC_dont_gc | GC_dont_expand | GC_finalize_on_demand | GC_find_leak, 0);
    assert_int_equal(GC_no_dls | GC_is_incremental_mode() | GC_get_parallel(), 0);
    assert_null(GC_get_oom_fn()(8));
}

FRESH_TEST(disabling_nests)
{
    GC_disable();
    GC_disable();
    assert_int_equal(GC_dont_gc, 2);
    GC_enable();
    expect_no_collection();
    GC_enable();
    assert_true(collections_during_churn(64 * MIB) > 0);
}

FRESH_TEST(assigning_dont_gc_disables)
{
    GC_dont_gc = 1;
    expect_no_collection();
}

FRESH_TEST(without_automatic_collection_a_requested_one_still_runs)
{
    GC_set_disable_automatic_collection(1);
    assert_int_equal(collections_during_churn(32 * MIB), 0);
    fill(roots, victim);
    wipe(roots);
    check_fates();
}

FRESH_TEST(a_larger_divisor_collects_more_often)
{
    GC_free_space_divisor = 30;
    roots[0] = new_list(MIB / 2);
    GC_word eager = collections_during_churn(48 * MIB);
    GC_free_space_divisor = 1;
    assert_true(collections_during_churn(48 * MIB) < eager);
}

FRESH_TEST(a_minimum_of_allocation_spaces_collections_out)
{
    GC_set_min_bytes_allocd(32 * MIB);
    GC_gcollect();
    assert_in_range(collections_during_churn(64 * MIB), 1, 3);
}

static void expect_room_for(size_t size)
{
    assert_true(GC_get_heap_size() >= size);
    assert_in_range(collections_during_churn(size / 2), 0, 1);
}

/* Nix counts on this to get through most runs without collecting. */
FRESH_TEST(an_expanded_heap_is_used_before_collecting)
{
    assert_int_equal(GC_expand_hp(96 * MIB), 1);
    expect_room_for(96 * MIB);
}

FRESH_TEST(a_heap_told_not_to_expand_still_does_when_it_must)
{
    GC_set_dont_expand(1);
    check_list(new_list(MIB / 8), MIB / 8);
}

FRESH_TEST(there_is_no_collection_at_start_if_so_asked, .before_init = true)
{
    GC_set_dont_precollect(1);
    GC_INIT();
    assert_int_equal(GC_get_gc_no(), 0);
}

FRESH_TEST(collecting_a_little_comes_to_an_end)
{
    fill(roots, survivor);
    churn(MIB, 64);
    while (GC_collect_a_little())
        ;
    check_fates();
}

static void store_into_old_objects(void)
{
    GC_enable_incremental();
    for (size_t i = 0; i < BATCH; i++)
        roots[i] = GC_malloc(sizeof(void *));
    GC_gcollect();
    for (size_t i = 0; i < BATCH; i++) {
        GC_start_incremental_collection();
        GC_collect_a_little();
        GC_ptr_store_and_dirty(roots[i], survivor());
        churn(64 << 10, SPECIMEN_BYTES);
    }
    check_fates();
}

/* Where the kernel cannot track stores, the collector says so and collects the ordinary way. */
FRESH_TEST(incremental_mode_sees_stores_into_old_objects, .may_print = true)
{
    store_into_old_objects();
}

FRESH_TEST(incremental_mode_sees_stores_that_the_client_reports, .may_print = true)
{
    GC_set_manual_vdb_allowed(1);
    store_into_old_objects();
}

static void expect_helpers(int count)
{
    GC_start_mark_threads();
    assert_int_equal(GC_get_parallel(), count);
    assert_int_equal(GC_parallel, count);
    hold_and_check();
}

FRESH_TEST(the_client_sets_the_number_of_markers, .before_init = true)
{
    GC_set_markers_count(3);
    GC_INIT();
    expect_helpers(2);
}

FRESH_TEST(environment_sets_the_markers, .under = "GC_MARKERS=4")
{
    expect_helpers(3);
}

FRESH_TEST(environment_sets_the_processors, .under = "GC_NPROCS=1")
{
    expect_helpers(0);
}

/* Guile sets GC_MARKERS in this way. */
FRESH_TEST(environment_is_read_when_the_collector_starts, .before_init = true)
{
    setenv("GC_DONT_GC", "1", 1);
    GC_INIT();
    expect_no_collection();
}

FRESH_TEST(environment_sets_the_initial_heap, .under = "GC_INITIAL_HEAP_SIZE=64M")
{
    expect_room_for(64 * MIB);
}

FRESH_TEST(environment_limits_the_heap, .under = "GC_MAXIMUM_HEAP_SIZE=32768k", .may_print = true)
{
    assert_non_null(GC_malloc_atomic(8 * MIB));
    assert_null(GC_malloc_atomic(40 * MIB));
}

FRESH_TEST(environment_with_a_bad_size_is_ignored, .under = "GC_MAXIMUM_HEAP_SIZE=lots",
           .may_print = true)
{
    assert_non_null(GC_malloc_atomic(40 * MIB));
}

FRESH_TEST(environment_sets_the_pacing, .under = "GC_FREE_SPACE_DIVISOR=9 GC_USE_ENTIRE_HEAP=1")
{
    assert_int_equal(GC_get_free_space_divisor(), 9);
    assert_int_equal(GC_use_entire_heap, 1);
}

FRESH_TEST(environment_sets_the_incremental_hints,
           .under = "GC_PAUSE_TIME_TARGET=25 GC_FULL_FREQUENCY=7")
{
    assert_int_equal(GC_get_time_limit(), 25);
    assert_int_equal(GC_get_full_freq(), 7);
}

FRESH_TEST(environment_forbids_incremental_mode, .under = "GC_DISABLE_INCREMENTAL=1")
{
    GC_enable_incremental();
    assert_false(GC_is_incremental_mode());
}

FRESH_TEST(environment_forces_unmapping, .under = "GC_FORCE_UNMAP_ON_GCOLLECT=1")
{
    assert_true(GC_get_force_unmap_on_gcollect());
}

FRESH_TEST(environment_overrides_the_choice_of_interior_pointers, .before_init = true,
           .under = "GC_ALL_INTERIOR_POINTERS=1")
{
    GC_set_all_interior_pointers(0);
    GC_INIT();
    assert_true(GC_get_all_interior_pointers());
}

FRESH_TEST(environment_logs_collections_to_a_file, .before_init = true, .under = "GC_PRINT_STATS=1")
{
    char path[] = P_tmpdir "/gc-log-XXXXXX";
    int log = mkstemp(path);
    setenv("GC_LOG_FILE", path, 1);
    GC_INIT();
    off_t before = lseek(log, 0, SEEK_END);
    GC_gcollect();
    unlink(path);
    assert_true(lseek(log, 0, SEEK_END) > before);
}

FRESH_TEST(nothing_is_printed_unasked)
{
    assert_true(collections_during_churn(64 * MIB) > 0);
    GC_deinit();
}
