/* Two things pay for a collection. Time does, at a small share, however large the heap. And so does
 * turnover: a structure that crosses ranks d times needs d collections to die, and by time alone a
 * program could build such structures faster than they go, and so make each wait longer. */
#include "gc/remote/collection_trigger.h"

#include <gc.h>
#include <string.h>
#include <time.h>

#include "alloc/sys/base.h"

#define LEAST_WAIT_NS  100000000
#define WAIT_PER_PAUSE 20
#define LEAST_TURNOVER 4096
#define NS_PER_OBJECT  2000
#define WIPED_STACK    (8 * KIB)

static uint64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static void restart(collection_trigger *trigger)
{
    trigger->ended_ns = read_clock(CLOCK_MONOTONIC);
    trigger->collections = GC_get_gc_no();
}

void collection_trigger_start(collection_trigger *trigger)
{
    restart(trigger);
}

/* One collection that the machine held up must not put off the next, and all ranks with it. */
static collection_cost expected_cost(const collection_trigger *trigger)
{
    return (collection_cost){min_size(trigger->last.wall_ns, trigger->before_last.wall_ns),
                             min_size(trigger->last.cpu_ns, trigger->before_last.cpu_ns)};
}

/* New exports count beside releases, since a stage of a dying structure may release very few. While
 * nothing at all is released the program is only building, and should not pay. */
static bool turnover_pays(const collection_trigger *trigger, directory_gauges now)
{
    uint64_t released = now.released - trigger->released,
             exported = now.exported - trigger->exported;
    return now.proxies > 0 && released > 0 &&
           released + exported >=
               max_size(LEAST_TURNOVER, expected_cost(trigger).cpu_ns / NS_PER_OBJECT);
}

bool collection_trigger_is_due(collection_trigger *trigger, directory_gauges now)
{
    if (trigger->unfinished)
        return true;
    /* An incremental collector's own collections may leave old proxies alone. Objects released
     * since the last poll were perhaps still held in that collection, so one of them stays on the
     * books. */
    if (GC_get_gc_no() != trigger->collections && !GC_is_incremental_mode()) {
        trigger->released = now.released - (now.released > trigger->released);
        trigger->exported = now.exported;
        restart(trigger);
    }

    if (now.proxies == 0 && now.released == trigger->released)
        return false;
    if (turnover_pays(trigger, now))
        return true;
    uint64_t waited = read_clock(CLOCK_MONOTONIC) - trigger->ended_ns;
    return waited >= LEAST_WAIT_NS && waited >= WAIT_PER_PAUSE * expected_cost(trigger).wall_ns;
}

/* A program that only polls would never overwrite the addresses that earlier calls left where the
 * collector's frames now go. */
NOINLINE static void wipe_dead_stack(void)
{
    char dead[WIPED_STACK];
    explicit_bzero(dead, sizeof dead);
}

NOINLINE static void collect_or_step(collection_trigger *trigger, directory_gauges now)
{
    uint64_t wall = read_clock(CLOCK_MONOTONIC), cpu = read_clock(CLOCK_THREAD_CPUTIME_ID);
    if (!trigger->unfinished) {
        trigger->released = now.released;
        trigger->exported = now.exported;
        trigger->before_last = trigger->last;
        trigger->last = (collection_cost){0};
        trigger->forced++;
    }
    if (!GC_is_incremental_mode()) {
        GC_gcollect();
        trigger->unfinished = false;
    } else if (!trigger->unfinished) {
        GC_start_incremental_collection();
        trigger->unfinished = true;
    } else {
        trigger->unfinished = GC_collect_a_little();
    }
    trigger->last.cpu_ns += read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu;
    trigger->last.wall_ns += read_clock(CLOCK_MONOTONIC) - wall;
    restart(trigger);
}

void collection_trigger_collect(collection_trigger *trigger, directory_gauges now)
{
    wipe_dead_stack();
    collect_or_step(trigger, now);
}
