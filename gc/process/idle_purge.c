/* The scavenger would look more often than an idle process should be woken. */
#include "gc/process/idle_purge.h"

#include "alloc/pages/purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/rounds.h"

#define SHORTEST_SLEEP_MS 50
#define EAGER_SLEEP_MS    1000 /* with a period of 0, most memory goes as it is freed */
#define CLOCK_LAG_MS      20   /* purging goes by a coarse clock, by which we must not wake early */

uint64_t idle_purge(void)
{
    uint64_t period_ms = purge_period_ms();
    if (period_ms == PURGE_NEVER)
        return PURGE_NEVER;
    uint64_t now_ms = clock_coarse_ms();
    scavenge_by_clock(now_ms);
    if (period_ms == 0)
        return EAGER_SLEEP_MS;
    return max_size(rounds_rest_ms(now_ms), SHORTEST_SLEEP_MS) + CLOCK_LAG_MS;
}
