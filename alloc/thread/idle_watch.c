/* Each look empties the heaps whose gates have stayed closed since the last, and closes the rest.
 */
#include "alloc/thread/idle_watch.h"

#include "alloc/pages/ledger.h"
#include "alloc/sys/clock.h"
#include "alloc/thread/recall.h"
#include "alloc/thread/scavenger.h"

#define KEPT_UNTIL_A_ROUND (512 * KIB)
#define WORTH_WATCHING     (2 * MIB) /* and a 32nd of the heap */
#define WATCH_MS           1000
#define LEAST_GAP_MS       4
#define RUN_PER_LOOK       64 /* the program runs at least this many times as long */

/* Written under the scavenger's lock. */
static struct {
    _Atomic uint64_t next_look_ms, until_ms;
} watch;

/* The bytes of its pages that may be largely free, or 0 if the thread may keep that few. */
static size_t bytes_to_spare(const heap *h)
{
    size_t bytes = LOAD_RELAXED(h->current_bytes);
    for (page_state state = PAGE_SPARSE; state <= PAGE_COLD; state++)
        bytes += LOAD_RELAXED(OF_STATE(h->queued, state));
    return recall_may_reach(h) && bytes > KEPT_UNTIL_A_ROUND ? bytes : 0;
}

static void prolong_if_worth_it(uint64_t now_ms)
{
    size_t bytes = 0;
    HEAPS_FOR_EACH(h)
        bytes += bytes_to_spare(h);
    if (bytes >= max_size(WORTH_WATCHING, LOAD_RELAXED(ledger.held) / 32))
        STORE_RELAXED(watch.until_ms, now_ms + WATCH_MS);
}

void idle_watch_look(uint64_t now_ms)
{
    prolong_if_worth_it(now_ms);
    if (now_ms >= LOAD_RELAXED(watch.until_ms))
        return;
    uint64_t began_ns = clock_ns();
    recalls_empty_idle_heaps();
    HEAPS_FOR_EACH(h)
        if (bytes_to_spare(h) > 0)
            recall_send(h, 0);
    /* A look in which we were preempted must not end the watch. */
    uint64_t gap_ms = (clock_ns() - began_ns) * RUN_PER_LOOK / NS_PER_MS;
    STORE_RELAXED(watch.next_look_ms, now_ms + clamp_size(gap_ms, LEAST_GAP_MS, WATCH_MS / 4));
}

void idle_watch_continue(uint64_t now_ms)
{
    if (likely(now_ms >= LOAD_RELAXED(watch.until_ms)) ||
        now_ms < LOAD_RELAXED(watch.next_look_ms) || !scavenger_try_begin())
        return;
    idle_watch_look(now_ms);
    scavenger_end();
}
