/* A pass comes only above a mark, so a heap that goes up and down below its peak pays nothing. */
#include "alloc/thread/growth.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/idle_watch.h"
#include "alloc/thread/recall.h"
#include "alloc/thread/scavenger.h"

#define GROWTH_STEP    (1 * MIB)
#define STEP_PER_HEAP  (4 * KIB) /* a pass looks at each */
#define WORTH_A_RECALL (256 * KIB)
#define WORTH_A_FENCE  (2 * MIB)
#define WORTH_A_WAIT   (2 * MIB)
#define WORTH_PUNCHING (4 * MIB)  /* and an eighth of the heap */
#define WASTE_LOW      (16 * MIB) /* punching starts at half the heap, or within these bounds */
#define WASTE_HIGH     (64 * MIB)
#define TRIMS_TO_LIMIT 32

/* Of what is held. */
static struct {
    atomic_size_t growth, pressure;
} marks;

void growth_forget_old_peaks(void)
{
    size_t peak = atomic_exchange(&ledger.recent_peak, LOAD_RELAXED(ledger.held));
    size_t mark = LOAD_RELAXED(marks.growth) + atomic_exchange(&ledger.refilled, 0);
    STORE_RELAXED(marks.growth, min_size(mark, peak + GROWTH_STEP));
    STORE_RELAXED(marks.pressure, 0);
}

static size_t nearly_empty_bytes(const heap *h)
{
    return LOAD_RELAXED(OF_STATE(h->queued, PAGE_NEARLY_EMPTY));
}

static size_t step_for_many_cores(void)
{
    return min_size(slack_for_many_shards(), LOAD_RELAXED(ledger.held) / 8);
}

/* Gives how far the heap may grow until the next time. */
static size_t recall_sparse_pages(void)
{
    size_t step = GROWTH_STEP;
    size_t recalled = 0;
    heap *latest = NULL;
    HEAPS_FOR_EACH(h) {
        size_t bytes = LOAD_RELAXED(OF_STATE(h->queued, PAGE_SPARSE)) + nearly_empty_bytes(h);
        step += STEP_PER_HEAP;
        if (recall_may_reach(h) && bytes >= WORTH_A_RECALL) {
            recall_send(h, RECALL_SPARSE);
            recalled += bytes;
            latest = latest ?: h;
        }
    }
    if (!latest || recalled < WORTH_A_FENCE)
        return step;
    recalls_enforce();
    /* Where threads take turns to work, the next may soon be idle with as many. */
    return gate_is_closed(&latest->gate) ? step / 16 : step;
}

/* A hole breaks a huge page, and churn alone leaves many pages nearly empty for a while. So it
 * takes more to start punching than to go on. */
static bool punching_would_pay(size_t held)
{
    static bool is_punching;
    size_t bytes = nearly_empty_bytes(thread_heap) + scavenger_traced_nearly_empty();
    SHARDS_FOR_EACH(s)
        bytes += nearly_empty_bytes(s->abandoned);
    size_t least = is_punching ? WORTH_PUNCHING : clamp_size(held / 2, WASTE_LOW, WASTE_HIGH);
    is_punching = purge_period_ms() != PURGE_NEVER && bytes >= max_size(least, held / 8);
    return is_punching;
}

/* Pages that have been left alone since the last pass are punched. Ends the pass. */
NOINLINE static void punch_stale_pages(size_t bytes)
{
    punch_order order = {.fullest = PAGE_NEARLY_EMPTY,
                         .idle_since = (epoch)(LOAD_RELAXED(current_epoch) - 1),
                         .bytes_left = bytes};
    scavenger_punch_abandoned(&order);
    scavenger_end();
    scavenger_punch_traced(&order);
}

/* Ends the pass. */
NOINLINE static void make_up_for_growth(size_t held, size_t growth)
{
    scavenger_advance_epoch();
    idle_watch_look(clock_coarse_ms());
    STORE_RELAXED(marks.growth, held + recall_sparse_pages() + step_for_many_cores());
    ledger.refilled = 0;
    if (!punching_would_pay(held)) {
        scavenger_end();
        return;
    }
    if (thread_heap != &no_heap)
        recall_send(thread_heap, RECALL_SPARSE);
    punch_stale_pages(growth + 2 * GROWTH_STEP);
}

/* Ends the pass. Unless it gains much, the next one waits for a higher mark: a program that fits
 * its limit only just must not be made to fault in the same memory again and again. */
static void make_room(size_t held)
{
    size_t limit = LOAD_RELAXED(ledger.limit);
    STORE_RELAXED(marks.pressure, held + limit / TRIMS_TO_LIMIT);
    scavenge_everything_and_end(ALL_PAGES);
    if (LOAD_RELAXED(ledger.held) < limit / 2)
        STORE_RELAXED(marks.pressure, 0);
}

/* Holes that are filled again were a mistake, which more holes would only repeat. */
static size_t growth_beyond_mark(size_t held)
{
    return excess(
        held, max_size(LOAD_RELAXED(marks.growth) + LOAD_RELAXED(ledger.refilled), GROWTH_STEP));
}

static size_t shortage(size_t held)
{
    return excess(held, max_size(ledger_comfort(), LOAD_RELAXED(marks.pressure)));
}

void scavenge_after_growth(void)
{
    size_t held = LOAD_RELAXED(ledger.held);
    size_t overdue = max_size(growth_beyond_mark(held), shortage(held));
    if (likely(overdue == 0))
        return;
    /* A scavenger that has been preempted must not be outrun by all the other threads. */
    if (overdue > WORTH_A_WAIT)
        scavenger_begin();
    else if (!scavenger_try_begin())
        return;
    held = LOAD_RELAXED(ledger.held);
    if (shortage(held) > 0)
        make_room(held);
    else if (growth_beyond_mark(held) > 0)
        make_up_for_growth(held, growth_beyond_mark(held));
    else
        scavenger_end();
}
