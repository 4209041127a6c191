/* libgc's figures, from ours. Its heap is the traced pages, and the room that they may grow into
 * without a collection: pooled memory, and what GC_expand_hp has promised. */
#include "alloc/pages/ledger.h"
#include "alloc/sys/clock.h"
#include "gc/collect/pace.h"
#include "gc/heap/space.h"
#include "gc/libgc/compat.h"

GC_word GC_non_gc_bytes;
GC_on_heap_resize_proc GC_on_heap_resize;
THREAD_LOCAL size_t freed_by_thread;

static struct {
    atomic_size_t freed; /* by hand, since the last collection */
    atomic_size_t largest_heap;
    atomic_size_t reported_heap;
    bool timing; /* this and the rest are under the collector's lock */
    uint64_t began_ns, total_ns;
} figures;

ACCESSORS(GC_word, non_gc_bytes, GC_non_gc_bytes)
ACCESSORS(GC_on_heap_resize_proc, on_heap_resize, GC_on_heap_resize)
GETTER(size_t, memory_use, space_bytes())
GETTER(size_t, bytes_since_gc, spaces_allocated())
GETTER(size_t, total_bytes, pace_history.allocated_before + GC_get_bytes_since_gc())
GETTER(size_t, expl_freed_bytes_since_gc, figures.freed + freed_by_thread)
GETTER(unsigned long, full_gc_total_time, figures.total_ns / NS_PER_MS)

size_t GC_get_heap_size(void)
{
    size_t in_pages = space_bytes();
    size_t with_room = min_size(pace_heap_size(), in_pages + LOAD_RELAXED(ledger.pooled));
    with_room = min_size(max_size(with_room, pace_tuning.floor), pace_tuning.limit ?: SIZE_MAX);
    size_t size = max_size(in_pages, with_room);
    atomic_raise(&figures.largest_heap, size);
    return size;
}

size_t GC_get_free_bytes(void)
{
    size_t allocated =
        pace_history.live_scanned + pace_history.live_atomic + GC_get_bytes_since_gc();
    return excess(GC_get_heap_size(), min_size(allocated, space_bytes()));
}

size_t GC_get_unmapped_bytes(void)
{
    size_t size = GC_get_heap_size();
    return figures.largest_heap - size;
}

size_t GC_get_obtained_from_os_bytes(void)
{
    GC_get_heap_size();
    return figures.largest_heap;
}

size_t GC_get_size_map_at(int request)
{
    return (size_t)request < SMALL_MAX ? class_sizes[class_of((size_t)request + compat.extra_byte)]
                                       : SIZE_MAX;
}

static void store_if_wanted(GC_word *place, GC_word value)
{
    if (place)
        *place = value;
}

void GC_get_heap_usage_safe(GC_word *heap_size, GC_word *free_bytes, GC_word *unmapped_bytes,
                            GC_word *bytes_since_gc, GC_word *total_bytes)
{
    collector_lock();
    store_if_wanted(heap_size, GC_get_heap_size());
    store_if_wanted(free_bytes, GC_get_free_bytes());
    store_if_wanted(unmapped_bytes, GC_get_unmapped_bytes());
    store_if_wanted(bytes_since_gc, GC_get_bytes_since_gc());
    store_if_wanted(total_bytes, GC_get_total_bytes());
    collector_unlock();
}

size_t GC_get_prof_stats_unsafe(struct GC_prof_stats_s *out, size_t size)
{
    size_t unmapped = GC_get_unmapped_bytes();
    struct GC_prof_stats_s stats = {
        .heapsize_full = GC_get_heap_size() + unmapped,
        .free_bytes_full = GC_get_free_bytes() + unmapped,
        .unmapped_bytes = unmapped,
        .bytes_allocd_since_gc = GC_get_bytes_since_gc(),
        .allocd_bytes_before_gc = pace_history.allocated_before,
        .non_gc_bytes = GC_non_gc_bytes,
        .gc_no = GC_gc_no,
        .markers_m1 = (GC_word)GC_parallel,
        .bytes_reclaimed_since_gc = pace_history.last_reclaimed,
        .reclaimed_bytes_before_gc = pace_history.reclaimed - pace_history.last_reclaimed,
        .expl_freed_bytes_since_gc = GC_get_expl_freed_bytes_since_gc(),
        .obtained_from_os_bytes = GC_get_obtained_from_os_bytes(),
    };
    size_t known = min_size(size, sizeof stats);
    memset(mempcpy(out, &stats, known), 0xff, size - known);
    return known;
}

size_t GC_get_prof_stats(struct GC_prof_stats_s *out, size_t size)
{
    collector_lock();
    size_t known = GC_get_prof_stats_unsafe(out, size);
    collector_unlock();
    return known;
}

/* ---- Keeping count */

void GC_incr_bytes_allocd(size_t size)
{
    spaces_count_allocation(size);
}

void GC_incr_bytes_freed(size_t size)
{
    figures.freed += size;
}

void GC_start_performance_measurement(void)
{
    figures.timing = true;
}

void statistics_publish_freed(void)
{
    figures.freed += freed_by_thread;
    freed_by_thread = 0;
}

void statistics_report_growth(void)
{
    if (!GC_on_heap_resize || GC_get_obtained_from_os_bytes() == figures.reported_heap)
        return;
    collector_lock();
    GC_on_heap_resize_proc report = GC_on_heap_resize;
    size_t size = figures.largest_heap;
    if (report && atomic_exchange(&figures.reported_heap, size) != size)
        report(size);
    collector_unlock();
}

void statistics_before_collection(void)
{
    GC_get_heap_size(); /* it is at its largest now */
    figures.began_ns = clock_ns();
}

void statistics_after_collection(void)
{
    uint64_t elapsed_ns = clock_ns() - figures.began_ns;
    figures.total_ns += figures.timing ? elapsed_ns : 0;
    figures.freed = freed_by_thread = 0;
    if (compat.logs_collections)
        GC_log_printf("roost: collection %lu took %lu us: %zu KiB live, %zu KiB reclaimed, "
                      "heap %zu KiB\n",
                      GC_gc_no, (unsigned long)(elapsed_ns / 1000),
                      (pace_history.live_scanned + pace_history.live_atomic) / KIB,
                      pace_history.last_reclaimed / KIB, GC_get_heap_size() / KIB);
}
