/* A round starts by sending recalls. Its slices then empty the heaps that have not answered, and
 * punch the cold pages. */
#include "alloc/thread/rounds.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/growth.h"
#include "alloc/thread/idle_watch.h"
#include "alloc/thread/recall.h"
#include "alloc/thread/scavenger.h"

#define SHORTEST_ROUND_MS 25
#define UNPURGED_ROUND_MS 5000 /* with no purge period, rounds act only when memory is short */
#define SLICE_GAP_MS      20
#define RUN_PER_SLICE     16 /* the program runs this many times as long */
#define LONGEST_SLICE_MS  10
#define BUSY_CALLS        4096 /* in a period */
#define QUIET_SHARE       16   /* of the calls in the busiest one */

typedef struct {
    epoch first_epoch;
    size_t calls_before;
} round_start;

/* Written under the scavenger's lock. */
static struct {
    _Atomic uint64_t began_ms;
    _Atomic uint64_t last_slice_ms; /* or 0, once the round's work is done; also cleared unlocked */
    round_start current, previous;
    size_t busiest; /* calls in a period, since the last quiet one */
    epoch cold_since;
} rounds;

static bool purges(void)
{
    return purge_period_ms() != PURGE_NEVER;
}

static bool memory_is_short(void)
{
    return LOAD_RELAXED(ledger.held) > ledger_comfort();
}

uint64_t round_ms(void)
{
    return purges() ? max_size(purge_period_ms() / 2, SHORTEST_ROUND_MS) : UNPURGED_ROUND_MS;
}

static uint64_t age_of_round(uint64_t now_ms)
{
    return excess(now_ms, LOAD_RELAXED(rounds.began_ms));
}

static uint64_t time_to_slice(uint64_t now_ms)
{
    uint64_t last_slice_ms = LOAD_RELAXED(rounds.last_slice_ms);
    return last_slice_ms ? excess(last_slice_ms + SLICE_GAP_MS, now_ms) : UINT64_MAX;
}

uint64_t rounds_rest_ms(uint64_t now_ms)
{
    return min_size(excess(round_ms(), age_of_round(now_ms)), time_to_slice(now_ms));
}

/* A trickle of calls keeps many pages and caches warm, though it needs hardly any of them. */
static bool has_gone_quiet(size_t calls_in_period)
{
    rounds.busiest = max_size(rounds.busiest, calls_in_period);
    if (rounds.busiest < BUSY_CALLS || calls_in_period >= rounds.busiest / QUIET_SHARE)
        return false;
    rounds.busiest = calls_in_period;
    return true;
}

/* Decides what is cold, and says whether the last period was a quiet one. */
NOINLINE static bool review_last_period(uint64_t now_ms)
{
    round_start next = {.first_epoch = scavenger_advance_epoch()};
    HEAPS_FOR_EACH(h)
        next.calls_before += LOAD_RELAXED(h->calls);
    /* No call has come for so long that this round stands for two more. */
    if (age_of_round(now_ms) / 3 >= round_ms()) {
        rounds.busiest = max_size(rounds.busiest, next.calls_before - rounds.previous.calls_before);
        rounds.previous = rounds.current = next;
    }
    round_start period = rounds.previous;
    rounds.previous = rounds.current;
    rounds.current = next;
    bool is_quiet = has_gone_quiet(next.calls_before - period.calls_before) && purges();
    rounds.cold_since = period.first_epoch;
    return is_quiet;
}

NOINLINE static void begin_round(uint64_t now_ms)
{
    bool takes_everything = review_last_period(now_ms) || memory_is_short();
    if (takes_everything)
        rounds.cold_since = rounds.current.first_epoch;
    STORE_RELAXED(rounds.began_ms, now_ms);
    /* An unfinished round keeps its place, as calls may be so rare that each begins another. */
    if (!LOAD_RELAXED(rounds.last_slice_ms))
        STORE_RELAXED(rounds.last_slice_ms, now_ms);
    growth_forget_old_peaks();
    recall_set_cold_since(rounds.cold_since);
    if (takes_everything)
        scavenger_recall_from_all(RECALL_ALL);
    else if (purges())
        scavenger_recall_from_all(RECALL_COLD);
}

/* Ends the pass. */
NOINLINE static void punch_for_a_while(uint64_t now_ms)
{
    uint64_t earned_ms = excess(now_ms, LOAD_RELAXED(rounds.last_slice_ms)) / RUN_PER_SLICE;
    STORE_RELAXED(rounds.last_slice_ms, now_ms);
    punch_order order = {
        .fullest = PAGE_PARTIAL,
        .idle_since = rounds.cold_since,
        .bytes_left = purges() || memory_is_short() ? SIZE_MAX : 0,
        .deadline_ns = clock_ns() + clamp_size(earned_ms, 1, LONGEST_SLICE_MS) * NS_PER_MS,
    };
    scavenger_punch_abandoned(&order);
    scavenger_end();
    scavenger_punch_traced(&order);
    if (!order.is_unfinished && LOAD_RELAXED(rounds.last_slice_ms) == now_ms)
        STORE_RELAXED(rounds.last_slice_ms, 0);
}

void scavenge_by_clock(uint64_t now_ms)
{
    purge_by_age(now_ms);
    idle_watch_continue(now_ms);
    if (likely(rounds_rest_ms(now_ms) > 0) || !scavenger_try_begin())
        return;
    if (LOAD_RELAXED(rounds.began_ms) == 0)
        STORE_RELAXED(rounds.began_ms, now_ms);
    if (time_to_slice(now_ms) == 0)
        recalls_empty_idle_heaps();
    if (age_of_round(now_ms) >= round_ms())
        begin_round(now_ms);
    if (time_to_slice(now_ms) > 0) {
        scavenger_end();
        return;
    }
    if (memory_is_short())
        purge_everything();
    punch_for_a_while(now_ms);
}
