/* The pools age twice in each purge period. */
#include "gc/process/idle_purge.h"

#include "alloc/pages/purge.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/outbox.h"
#include "alloc/thread/page_cache.h"

#define SHORTEST_SLEEP_MS 50
#define CLOCK_LAG_MS      20 /* purging goes by a coarse clock, by which we must not wake early */

uint64_t idle_purge(void)
{
    uint64_t period_ms = purge_period_ms();
    if (period_ms == 0 || period_ms == PURGE_NEVER) /* with 0, a page is purged as it returns */
        return PURGE_NEVER;
    HEAPS_FOR_EACH(h)
        outbox_deliver(h);
    purge_by_age(clock_coarse_ms());
    page_caches_keep_fresh();
    return max_size(period_ms / 2, SHORTEST_SLEEP_MS) + CLOCK_LAG_MS;
}
