/* A collection is due when the program has allocated its budget, which follows the cost of
 * marking, and the heap would also outgrow the size that it has had before: memory that we have
 * once paid for is used again for free. */
#include "gc/collect/pace.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/purge.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/settings.h"
#include "gc/heap/space.h"

#define DEFAULT_DIVISOR 3
#define LEAST_BUDGET    (1 * MIB)
#define SLACK_KEPT      (24 * MIB) /* of an earlier, larger heap */
#define COST_OF_MARK    64         /* of a block that is not scanned */
#define LEAST_TIDY_HEAP (16 * MIB)
#define BUDGETS_KEPT    4

pace_knobs pace_tuning;
pace_figures pace_history;

static struct {
    atomic_size_t cost;      /* of the next one, as bytes to scan */
    atomic_size_t ceiling;   /* the size that the heap has had */
    atomic_size_t surviving; /* bytes of pages, after the last one */
    atomic_size_t nursery;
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

bool pace_is_due(size_t growth, size_t total)
{
    size_t allocated = spaces_allocated();
    if (active_mode.keeps_garbage)
        return false;
    if (settings.gc_every && allocated >= settings.gc_every)
        return true;
    if (LOAD_RELAXED(pace.nursery))
        return allocated >= budget();
    return growth > 0 && total > ceiling() && allocated >= budget();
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

void pace_after_collection(const collection_result *result)
{
    size_t allocated = spaces_reset_allocated();
    pace_history.allocated_before += allocated;
    if (!result) {
        STORE_RELAXED(pace.cost, LOAD_RELAXED(pace.cost) +
                                     DEFAULT_DIVISOR * allocated); /* try less and less often */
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
    /* A program that frees for itself gains nothing from a collection until its heap has grown. */
    if (active_mode.traces_malloc && result->swept.reclaimed < result->swept.page_bytes / 8)
        STORE_RELAXED(pace.ceiling, max_size(2 * result->swept.page_bytes, LEAST_TIDY_HEAP));
    purge_spare_for_collector(max_size(budget(), excess(ceiling(), result->swept.page_bytes)));
}
