/* The figures that the collector gives about its heap. Counters may lag by a thread's cache. */
#include "tests/gc/support/stage.h"

#include <string.h>

enum { AMOUNT = 16 * MIB, LAG = MIB };

/* Exported, though no installed header declares them. */
void GC_incr_bytes_allocd(size_t size);
void GC_incr_bytes_freed(size_t size);

static void hold_amount(void)
{
    for (size_t i = 0; i < BATCH; i++)
        roots[i] = memset(GC_malloc_atomic(AMOUNT / BATCH), 1, AMOUNT / BATCH);
}

FRESH_TEST(the_version_is_that_of_the_interface)
{
    assert_int_equal(GC_get_version() >> 8, GC_VERSION_MAJOR << 8 | GC_VERSION_MINOR);
}

FRESH_TEST(each_collection_is_counted)
{
    GC_word before = GC_get_gc_no();
    GC_gcollect();
    GC_gcollect();
    assert_int_equal(GC_get_gc_no(), before + 2);
    assert_int_equal(GC_gc_no, before + 2);
}

FRESH_TEST(allocation_is_counted_in_total_and_since_the_last_collection)
{
    size_t total = GC_get_total_bytes();
    GC_disable();
    churn(AMOUNT, 120);
    GC_enable();
    assert_in_range(GC_get_bytes_since_gc(), AMOUNT - LAG, 2 * AMOUNT);
    assert_in_range(GC_get_total_bytes() - total, AMOUNT - LAG, 2 * AMOUNT);
    total = GC_get_total_bytes();
    GC_gcollect();
    assert_in_range(GC_get_bytes_since_gc(), 0, LAG);
    assert_in_range(GC_get_total_bytes(), total, total + LAG);
}

FRESH_TEST(the_heap_less_its_free_bytes_follows_the_live_data)
{
    hold_amount();
    collect();
    assert_in_range(GC_get_heap_size() - GC_get_free_bytes(), AMOUNT - LAG, 2 * AMOUNT);
    size_t in_use = GC_get_memory_use();
    assert_true(in_use >= AMOUNT - LAG);
    wipe(roots);
    collect();
    assert_in_range(GC_get_heap_size() - GC_get_free_bytes(), 0, AMOUNT / 4);
    assert_in_range(GC_get_memory_use(), 0, in_use / 4);
}

FRESH_TEST(unmapped_memory_leaves_the_heap_size_but_not_the_bytes_obtained)
{
    hold_amount();
    size_t obtained = GC_get_obtained_from_os_bytes();
    assert_true(obtained >= GC_get_heap_size());
    wipe(roots);
    collect();
    GC_gcollect_and_unmap();
    assert_in_range(GC_get_heap_size(), 0, AMOUNT / 2);
    assert_true(GC_get_unmapped_bytes() >= AMOUNT / 2);
    assert_true(GC_get_obtained_from_os_bytes() >= obtained);
}

FRESH_TEST(explicit_frees_are_counted_until_the_next_collection)
{
    hold_amount();
    for (size_t i = 0; i < BATCH; i++)
        GC_free(roots[i]);
    wipe(roots);
    assert_in_range(GC_get_expl_freed_bytes_since_gc(), AMOUNT - LAG, 2 * AMOUNT);
    GC_gcollect();
    assert_int_equal(GC_get_expl_freed_bytes_since_gc(), 0);
}

FRESH_TEST(uncollectable_bytes_are_counted)
{
    roots[0] = GC_malloc_uncollectable(100); /* libgc misses the first of each size */
    GC_word before = GC_get_non_gc_bytes();
    void *block = GC_malloc_uncollectable(100);
    assert_int_equal(GC_get_non_gc_bytes(), before + GC_size(block));
    GC_free(block);
    assert_int_equal(GC_non_gc_bytes, before);
}

FRESH_TEST(the_client_may_add_to_the_counters)
{
    size_t allocated = GC_get_bytes_since_gc();
    size_t freed = GC_get_expl_freed_bytes_since_gc();
    GC_incr_bytes_allocd(1000);
    GC_incr_bytes_freed(300);
    assert_int_equal(GC_get_bytes_since_gc(), allocated + 1000);
    assert_int_equal(GC_get_expl_freed_bytes_since_gc(), freed + 300);
}

FRESH_TEST(the_snapshots_agree_with_the_single_getters)
{
    hold_amount();
    roots[0] = GC_malloc_uncollectable(100);
    GC_free(roots[1]);
    GC_word heap, available, unmapped, recent, total;
    GC_get_heap_usage_safe(NULL, NULL, NULL, NULL, NULL);
    GC_get_heap_usage_safe(&heap, &available, &unmapped, &recent, &total);
    assert_int_equal(heap, GC_get_heap_size());
    assert_int_equal(available, GC_get_free_bytes());
    assert_int_equal(unmapped, GC_get_unmapped_bytes());
    assert_int_equal(recent, GC_get_bytes_since_gc());
    assert_int_equal(total, GC_get_total_bytes());

    struct GC_prof_stats_s stats, unlocked;
    assert_int_equal(GC_get_prof_stats(&stats, sizeof stats), sizeof stats);
    assert_int_equal(stats.heapsize_full, heap + unmapped);
    assert_int_equal(stats.free_bytes_full, available + unmapped);
    assert_int_equal(stats.unmapped_bytes, unmapped);
    assert_int_equal(stats.bytes_allocd_since_gc, recent);
    assert_int_equal(stats.allocd_bytes_before_gc, total - recent);
    assert_int_equal(stats.non_gc_bytes, GC_get_non_gc_bytes());
    assert_int_equal(stats.gc_no, GC_get_gc_no());
    assert_int_equal(stats.markers_m1, GC_get_parallel());
    assert_int_equal(stats.expl_freed_bytes_since_gc, GC_get_expl_freed_bytes_since_gc());
    assert_int_equal(stats.obtained_from_os_bytes, GC_get_obtained_from_os_bytes());

    GC_alloc_lock();
    assert_int_equal(GC_get_prof_stats_unsafe(&unlocked, sizeof unlocked), sizeof unlocked);
    GC_alloc_unlock();
    assert_memory_equal(&stats, &unlocked, sizeof stats);
}

FRESH_TEST(older_and_newer_clients_get_the_fields_that_both_sides_know)
{
    struct {
        struct GC_prof_stats_s known;
        GC_word future[2];
    } stats = {0};
    size_t two_fields = 2 * sizeof(GC_word);
    assert_int_equal(GC_get_prof_stats(&stats.known, two_fields), two_fields);
    assert_true(all_bytes_are((char *)&stats + two_fields, 0, sizeof stats - two_fields));
    assert_int_equal(GC_get_prof_stats(&stats.known, sizeof stats), sizeof stats.known);
    assert_true(all_bytes_are(stats.future, 0xff, sizeof stats.future));
}

FRESH_TEST(reclaimed_bytes_add_up_to_about_the_garbage)
{
    struct GC_prof_stats_s stats;
    churn(AMOUNT, 4000);
    collect();
    GC_get_prof_stats(&stats, sizeof stats);
    assert_in_range(stats.reclaimed_bytes_before_gc + stats.bytes_reclaimed_since_gc, AMOUNT / 2,
                    3 * AMOUNT);
}

FRESH_TEST(the_size_map_gives_the_size_of_small_objects)
{
    for (int request = 0; request <= 256; request++) {
        size_t size = GC_size(GC_malloc((size_t)request));
        assert_int_equal(GC_get_size_map_at(request), size);
    }
    assert_int_equal(GC_get_size_map_at(-1), SIZE_MAX);
    assert_int_equal(GC_get_size_map_at(1 << 30), SIZE_MAX);
}

FRESH_TEST(time_in_collections_adds_up_once_measurement_has_started)
{
    roots[0] = new_list(200000);
    assert_int_equal(GC_get_full_gc_total_time(), 0);
    GC_start_performance_measurement();
    for (int round = 0; round < 10000 && GC_get_full_gc_total_time() == 0; round++)
        GC_gcollect();
    assert_true(GC_get_full_gc_total_time() > 0);
}
