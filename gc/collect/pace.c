/* A collection is due when the program has allocated its budget, which follows the cost of
 * marking, and the heap would also outgrow the size that it has had before: memory that we have
 * once paid for is used again for free. Where malloc is traced, the clock has a say as well. */
#include "gc/collect/pace.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/misuse.h"
#include "gc/heap/space.h"

#define DEFAULT_DIVISOR   3
#define LEAST_BUDGET      (1 * MIB)
#define SLACK_KEPT        (24 * MIB) /* of an earlier, larger heap */
#define COST_OF_MARK      64         /* of a block that is not scanned */
#define LEAST_TIDY_HEAP   (16 * MIB)
#define BUDGETS_KEPT      4
#define RUN_PER_OVERHEAD  6  /* the program runs at least this many times as long */
#define FASTEST_FILL      12 /* bytes that a program can allocate and write in a nanosecond */
#define SMALL_ROOTS       (4 * MIB)
#define BORNE_IF_SMALL_NS (10 * NS_PER_MS)
#define BORNE_BY_CHECK_NS (20 * NS_PER_MS)
#define RUN_PER_REVIEW    32 /* times the last pause, before a heap that has shrunk is looked at */

pace_knobs pace_tuning;
pace_figures pace_history;

static struct {
    atomic_size_t cost;      /* of the next one, as bytes to scan */
    atomic_size_t ceiling;   /* the size that the heap has had */
    atomic_size_t surviving; /* bytes of pages, after the last one */
    atomic_size_t nursery;

    /* Only where malloc is traced. */
    atomic_size_t least;                      /* bytes of pages since the last one; a hint */
    _Atomic uint64_t ended_ns, pause_ns;      /* of the last one */
    _Atomic uint64_t wait_ns;                 /* from its end */
    atomic_size_t most_while_waiting;         /* bytes allocated */
    uint64_t overhead_ns, overhead_before_ns; /* of the last two; the collector's lock */
} pace;

static size_t budget(void)
{
    size_t divisor =
        LOAD_RELAXED(pace_tuning.divisor) ? LOAD_RELAXED(pace_tuning.divisor) : DEFAULT_DIVISOR;
    size_t wanted = LOAD_RELAXED(pace.cost) / divisor;
    size_t affordable =
        max_size(excess(ledger_comfort(), LOAD_RELAXED(pace.surviving)), wanted / 4);
    size_t usual = max_size(min_size(wanted, affordable), LEAST_BUDGET);
    return max_size(min_size(usual, LOAD_RELAXED(pace.nursery) ?: usual),
                    LOAD_RELAXED(pace_tuning.least_budget));
}

static size_t ceiling(void)
{
    return min_size(max_size(LOAD_RELAXED(pace.ceiling), LOAD_RELAXED(pace_tuning.floor)),
                    ledger_comfort());
}

static uint64_t time_since_last(void)
{
    return clock_ns() - LOAD_RELAXED(pace.ended_ns);
}

/* Once the program has freed most of its heap, the budget and the ceiling are for another heap. */
static bool has_shrunk_and_doubled(size_t growth, size_t total)
{
    size_t least = LOAD_RELAXED(pace.least);
    if (total - growth < least)
        STORE_RELAXED(pace.least, least = total - growth);
    return least < LOAD_RELAXED(pace.surviving) / 2 && total > 2 * least + SLACK_KEPT &&
           time_since_last() >= RUN_PER_REVIEW * LOAD_RELAXED(pace.pause_ns);
}

static bool has_used_allowance(size_t growth, size_t total)
{
    if (LOAD_RELAXED(pace.nursery))
        return spaces_allocated() >= budget();
    if (growth == 0)
        return false;
    return (active_mode.traces_malloc && has_shrunk_and_doubled(growth, total)) ||
           (total > ceiling() && spaces_allocated() >= budget());
}

static bool has_repaid_overhead(void)
{
    return spaces_allocated() >= LOAD_RELAXED(pace.most_while_waiting) ||
           time_since_last() >= LOAD_RELAXED(pace.wait_ns);
}

bool pace_is_due(size_t growth, size_t total)
{
    if (active_mode.keeps_garbage)
        return false;
    if (settings.gc_every && spaces_allocated() >= settings.gc_every)
        return true;
    return has_used_allowance(growth, total) && (total > ledger_comfort() || has_repaid_overhead());
}

bool pace_within_limit(size_t total)
{
    return LOAD_RELAXED(pace_tuning.limit) == 0 || total <= LOAD_RELAXED(pace_tuning.limit);
}

size_t pace_heap_size(void)
{
    return max_size(LOAD_RELAXED(pace.ceiling), LOAD_RELAXED(pace_tuning.floor));
}

void pace_start_nursery(void)
{
    STORE_RELAXED(pace.nursery, LEAST_BUDGET);
}

static void record(const collection_result *result)
{
    pace_history.collections++;
    pace_history.reclaimed += result->swept.reclaimed;
    pace_history.pause_total_ns += result->pause_ns;
    pace_history.pause_max_ns = max_size(pace_history.pause_max_ns, result->pause_ns);
    pace_history.last_reclaimed = result->swept.reclaimed;
    pace_history.live_scanned = result->swept.live_scanned;
    pace_history.live_atomic = result->swept.live_atomic;
    pace_history.last_work = result->marked_bytes;
}

/* What only finalizers keep will soon be gone, and counting it would make room for more of it. Its
 * share of the atomic blocks is taken to be its share of the scanning. */
static size_t cost_of_next(const collection_result *last)
{
    size_t scanned = last->root_bytes + last->marked_bytes + last->doomed_bytes;
    double lasting = 1 - (double)last->doomed_bytes / (double)max_size(scanned, 1);
    size_t atomic = last->swept.live_atomic / 4 + last->swept.live_blocks_atomic * COST_OF_MARK;
    /* With the default divisor, a heap of pointers grows to almost twice what is live. */
    return last->root_bytes + last->marked_bytes * 11 / 4 + (size_t)((double)atomic * lasting);
}

void pace_note_overhead(uint64_t nanoseconds)
{
    pace.overhead_before_ns = pace.overhead_ns ?: nanoseconds;
    pace.overhead_ns = nanoseconds;
}

/* Waiting would lengthen a pause that could have kept its target, and make a check prove less. */
static uint64_t bearable_overhead_ns(void)
{
    return active_mode.rehearses ? BORNE_BY_CHECK_NS : settings.pause_ms * NS_PER_MS / 2;
}

static void set_times(const collection_result *last)
{
    /* One slow collection may be chance. */
    uint64_t overhead = min_size(pace.overhead_ns, pace.overhead_before_ns * 5 / 4);
    bool is_borne = last->nursery && overhead < bearable_overhead_ns();
    uint64_t wait_ns = is_borne ? 0 : RUN_PER_OVERHEAD * overhead;
    STORE_RELAXED(pace.wait_ns, wait_ns);
    /* Blocks that are hardly touched take no time, and could use up any address space meanwhile.
     * A small process stays small, even on a slow or busy machine. */
    bool is_small = last->root_bytes < SMALL_ROOTS && overhead < BORNE_IF_SMALL_NS;
    STORE_RELAXED(pace.most_while_waiting,
                  max_size(is_small ? 0 : wait_ns * FASTEST_FILL, SLACK_KEPT));
    STORE_RELAXED(pace.pause_ns, last->pause_ns);
    STORE_RELAXED(pace.ended_ns, clock_ns());
}

/* A program that frees for itself gains nothing from a collection until its heap has grown. What
 * it has never touched is no part of that heap, and marking has passed over it. */
static void allow_for_tidiness(const collection_result *last)
{
    size_t scanned = last->root_bytes + last->marked_bytes + last->doomed_bytes;
    size_t resident = excess(last->swept.page_bytes, excess(last->swept.live_scanned, scanned));
    if (last->swept.reclaimed < resident / 8)
        STORE_RELAXED(pace.ceiling, last->swept.page_bytes +
                                        max_size(resident, excess(LEAST_TIDY_HEAP, resident)));
}

void pace_after_collection(const collection_result *result)
{
    size_t allocated = spaces_reset_allocated();
    pace_history.allocated_before += allocated;
    if (!result) {
        STORE_RELAXED(pace.cost, LOAD_RELAXED(pace.cost) +
                                     DEFAULT_DIVISOR * allocated); /* try less and less often */
        STORE_RELAXED(pace.pause_ns, time_since_last());           /* for a shrunken heap too */
        STORE_RELAXED(pace.nursery, 0);
        return;
    }
    record(result);
    STORE_RELAXED(pace.cost, cost_of_next(result));
    STORE_RELAXED(pace.nursery, result->nursery);
    STORE_RELAXED(pace.surviving, result->swept.page_bytes);
    size_t most = result->swept.page_bytes + max_size(BUDGETS_KEPT * budget(), SLACK_KEPT);
    /* What the program did not grow into this time is half let go. */
    size_t used = result->swept.page_bytes_before;
    STORE_RELAXED(pace.ceiling,
                  min_size(used + excess(LOAD_RELAXED(pace.ceiling), used) / 2, most));
    if (active_mode.traces_malloc) {
        STORE_RELAXED(pace.least, result->swept.page_bytes);
        allow_for_tidiness(result);
        set_times(result);
        if (result->swept.reclaimed > 0)
            misuse_may_be_collectors = true;
    }
    size_t wanted_back = max_size(budget(), excess(ceiling(), result->swept.page_bytes));
    /* What the program frees for itself goes back to the OS as it would without a collector. */
    purge_spare_for_collector(
        active_mode.traces_malloc ? min_size(wanted_back, result->swept.reclaimed) : wanted_back);
}
