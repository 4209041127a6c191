/* The heap's clock passes through here. */
#include "bench/sync/clocks.h"

#include <time.h>

#include "alloc/sys/clock.h"
#include "alloc/sys/tally.h"

/* It creeps on with real time too, so that a wait for it ends. */
#define CREEP 1024

static uint64_t taken_over_ns;
static double advanced_ns;

uint64_t real_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

void heap_clock_take_over(void)
{
    taken_over_ns = real_ns();
}

void heap_clock_advance(double nanoseconds)
{
    advanced_ns += nanoseconds;
}

uint64_t tally_time(uint64_t now_ns)
{
    return taken_over_ns
               ? taken_over_ns + (uint64_t)advanced_ns + excess(now_ns, taken_over_ns) / CREEP
               : now_ns;
}
