/* Two things pay for a collection. Time does, at a small share, however large the heap. And so does
 * each object that other ranks let go of: a structure that crosses ranks d times needs d
 * collections to die, and without this a program could build such structures faster than they go.
 */
#include "gc/remote/prompter.h"

#include <gc.h>
#include <string.h>
#include <time.h>

#include "alloc/sys/base.h"

#define LEAST_WAIT_NS  100000000
#define WAIT_PER_PAUSE 20
#define LEAST_RELEASED 4096
#define NS_PER_RELEASE 2000
#define WIPED_STACK    (8 * KIB)

static uint64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static void restart(prompter *p, uint64_t released)
{
    p->ended_ns = read_clock(CLOCK_MONOTONIC);
    p->collections = GC_get_gc_no();
    p->released = released;
}

void prompter_start(prompter *p)
{
    restart(p, 0);
}

bool prompter_is_due(prompter *p, directory *d)
{
    if (p->unfinished)
        return true;
    /* An incremental collector's own collections may leave old proxies alone. Objects released
     * since the last poll were perhaps still held in that collection, so one of them stays on the
     * books. */
    directory_gauges gauges = directory_read_gauges(d);
    if (GC_get_gc_no() != p->collections && !GC_is_incremental_mode())
        restart(p, gauges.released - (gauges.released > p->released));

    uint64_t released = gauges.released - p->released;
    if (gauges.proxies == 0 && released == 0)
        return false;
    if (gauges.proxies > 0 && released >= max_size(LEAST_RELEASED, p->cpu_ns / NS_PER_RELEASE))
        return true;
    uint64_t waited = read_clock(CLOCK_MONOTONIC) - p->ended_ns;
    return waited >= LEAST_WAIT_NS && waited >= WAIT_PER_PAUSE * p->wall_ns;
}

/* A program that only polls would never overwrite the addresses that earlier calls left where the
 * collector's frames now go. */
NOINLINE static void wipe_dead_stack(void)
{
    char dead[WIPED_STACK];
    explicit_bzero(dead, sizeof dead);
}

NOINLINE static void collect_or_step(prompter *p, directory *d)
{
    uint64_t wall = read_clock(CLOCK_MONOTONIC), cpu = read_clock(CLOCK_THREAD_CPUTIME_ID);
    if (!p->unfinished) {
        p->released = directory_read_gauges(d).released;
        p->wall_ns = p->cpu_ns = 0;
        p->forced++;
    }
    if (!GC_is_incremental_mode()) {
        GC_gcollect();
        p->unfinished = false;
    } else if (!p->unfinished) {
        GC_start_incremental_collection();
        p->unfinished = true;
    } else {
        p->unfinished = GC_collect_a_little();
    }
    p->cpu_ns += read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu;
    p->wall_ns += read_clock(CLOCK_MONOTONIC) - wall;
    restart(p, p->released);
}

void prompter_collect(prompter *p, directory *d)
{
    wipe_dead_stack();
    collect_or_step(p, d);
}
