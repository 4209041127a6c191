/* Empty pages go from the threads to the pools, which age twice in each purge period. */
#include "gc/process/idle_purge.h"

#include "alloc/pages/purge.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/bin.h"
#include "alloc/thread/outbox.h"

#define SHORTEST_SLEEP_MS 50
#define EAGER_SLEEP_MS    1000 /* with a period of 0, only the threads' empty pages wait for us */
#define CLOCK_LAG_MS      20   /* purging goes by a coarse clock, by which we must not wake early */

uint64_t idle_purge(void)
{
    uint64_t period_ms = purge_period_ms();
    if (period_ms == PURGE_NEVER)
        return PURGE_NEVER;
    HEAPS_FOR_EACH(h)
        outbox_deliver(h);
    HEAPS_FOR_EACH(h)
        bins_release_empty(h);
    purge_by_age(clock_coarse_ms());
    if (period_ms == 0)
        return EAGER_SLEEP_MS;
    return max_size(period_ms / 2, SHORTEST_SLEEP_MS) + CLOCK_LAG_MS;
}
