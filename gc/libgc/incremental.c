/* Incremental mode is Caterpillar collection. The kernel is its barrier, so the program need tell
 * us of no store. */
#include <stdlib.h>

#include "alloc/sys/clock.h"
#include "gc/caterpillar/caterpillar.h"
#include "gc/caterpillar/schedule.h"
#include "gc/heap/space.h"
#include "gc/libgc/compat.h"

#define USUAL_LIMIT_MS 10 /* for a program that sets none */

unsigned long GC_time_limit = GC_TIME_UNLIMITED;
int GC_full_freq = 19;

static struct {
    unsigned long time_limit_ns;
    int rate, prior_attempts, manual_barrier;
} hints = {.rate = 10, .prior_attempts = 1};

ACCESSORS(unsigned long, time_limit, GC_time_limit)
ACCESSORS(int, full_freq, GC_full_freq)
ACCESSORS(int, rate, hints.rate)
ACCESSORS(int, max_prior_attempts, hints.prior_attempts)
ACCESSORS(int, manual_vdb_allowed, hints.manual_barrier)
GETTER(struct GC_timeval_s, time_limit_tv,
       ((struct GC_timeval_s){GC_time_limit, hints.time_limit_ns}))

void GC_set_time_limit_tv(struct GC_timeval_s limit)
{
    GC_time_limit = limit.tv_ms;
    hints.time_limit_ns = limit.tv_nsec;
}

void incremental_read_variables(void)
{
    bool limited = GC_time_limit < GC_TIME_UNLIMITED;
    schedule_tuning.pause_ns = limited ? GC_time_limit * NS_PER_MS + hints.time_limit_ns % NS_PER_MS
                                       : USUAL_LIMIT_MS * NS_PER_MS;
    schedule_tuning.turnovers = GC_full_freq > 0 ? (unsigned)GC_full_freq + 1 : 1;
}

void incremental_start(void)
{
    if (!GC_find_leak && !secure_getenv("GC_DISABLE_INCREMENTAL"))
        caterpillar_start();
}

void GC_enable_incremental(void)
{
    compat_start();
    incremental_start();
}

int GC_is_incremental_mode(void)
{
    return caterpillar_is_on();
}

void GC_start_incremental_collection(void)
{
    if (!caterpillar_is_on())
        return;
    schedule_tuning.wants_whole_mark = true;
    collect_a_little();
}

int GC_collect_a_little(void)
{
    compat_start();
    bool due = caterpillar_is_busy() || pace_is_due(GRANULE_SIZE, space_bytes() + GRANULE_SIZE);
    return due && collect_a_little() && caterpillar_is_busy();
}

int GC_incremental_protection_needs(void)
{
    return GC_PROTECTS_NONE;
}

void GC_end_stubborn_change(const void *object)
{
    (void)object;
}

void GC_ptr_store_and_dirty(void *field, const void *pointer)
{
    *(const void **)field = pointer;
}

SAME_AS(GC_change_stubborn, GC_end_stubborn_change);
SAME_AS(GC_debug_change_stubborn, GC_end_stubborn_change);
SAME_AS(GC_debug_end_stubborn_change, GC_end_stubborn_change);
