/* The knobs that decide when to collect, and those that are only recorded. */
#include "gc/collect/pace.h"
#include "gc/libgc/compat.h"

int GC_dont_gc;
GC_word GC_free_space_divisor = 3;

static struct {
    int only_on_request;
    int unmaps;
} tuning;

ACCESSORS(int, disable_automatic_collection, tuning.only_on_request)
ACCESSORS(int, force_unmap_on_gcollect, tuning.unmaps)
GETTER(GC_word, free_space_divisor, GC_free_space_divisor)
GETTER(size_t, min_bytes_allocd, max_size(pace_tuning.least_budget, 1))

void tuning_start(void)
{
    pace_tuning.divisor = GC_free_space_divisor;
}

bool tuning_allows_collection(bool requested)
{
    tuning_start(); /* the variable may have been assigned */
    return !GC_dont_gc && (requested || !tuning.only_on_request);
}

void GC_set_free_space_divisor(GC_word divisor)
{
    pace_tuning.divisor = GC_free_space_divisor = divisor;
}

void GC_set_min_bytes_allocd(size_t size)
{
    pace_tuning.least_budget = size;
}

void GC_set_max_heap_size(GC_word size)
{
    pace_tuning.limit = size;
}

int GC_expand_hp(size_t size)
{
    compat_start();
    collector_lock();
    size_t wanted = size_with(GC_get_heap_size(), size);
    bool possible = wanted >> ADDRESS_BITS == 0 && pace_within_limit(wanted);
    if (possible) {
        pace_tuning.floor = wanted;
        statistics_report_growth();
    }
    collector_unlock();
    return possible;
}

static void change_disabling(int change)
{
    collector_lock();
    GC_dont_gc += change;
    collector_unlock();
}

void GC_disable(void)
{
    change_disabling(1);
}

void GC_enable(void)
{
    change_disabling(-1);
}

int GC_is_disabled(void)
{
    return GC_dont_gc != 0;
}

/* ---- These steer parts of libgc that have no counterpart here. */

int GC_dont_expand, GC_dont_precollect, GC_use_entire_heap;
GC_word GC_max_retries;

static GC_word bytes_per_finalizer = 10000;

ACCESSORS(int, dont_expand, GC_dont_expand)
ACCESSORS(int, dont_precollect, GC_dont_precollect)
ACCESSORS(GC_word, max_retries, GC_max_retries)
ACCESSORS(GC_word, allocd_bytes_per_finalizer, bytes_per_finalizer)
