/* Each extent's first fault is timed. Racing threads may lose an update, which is no harm. */
#include "alloc/pages/slow_faults.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/region_purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"
#include "numa/topology.h"

#define SMALL_HEAP    (28 * MIB)
#define SLOW_NS       (2 * NS_PER_MS) /* twice what small pages take in a virtual machine */
#define FIRST_RESPITE 4               /* extents; the thread may only have been preempted */
#define LONG_RESPITE  12

static atomic_int respite_left;
static atomic_bool was_slow;

/* With several nodes our touch could misplace the page, and LPS counts on moving huge ones. */
static bool may_decide(const region *r)
{
    return r->is_dense && !r->is_huge_block && settings.huge_pages == HUGE_PAGES_AUTO &&
           !topology_is_numa();
}

static bool is_slow_to_touch(volatile char *extent)
{
    uint64_t start_ns = clock_ns();
    *extent = 0;
    return clock_ns() - start_ns > SLOW_NS + clock_lag_ns();
}

void slow_faults_avoid(const page *p)
{
    char *extent = align_up(p->start, EXTENT_SIZE);
    if (extent >= page_span(p).end || LOAD_RELAXED(ledger.held) > SMALL_HEAP ||
        !may_decide(p->region))
        return;
    int left = LOAD_RELAXED(respite_left);
    if (left > 0) {
        STORE_RELAXED(respite_left, left - 1);
        lock_acquire(&p->region->shard->mapping_lock);
        region_advise(p->region, (span){extent, extent + EXTENT_SIZE}, false);
        lock_release(&p->region->shard->mapping_lock);
        return;
    }
    bool is_slow = is_slow_to_touch(extent);
    if (is_slow)
        STORE_RELAXED(respite_left, LOAD_RELAXED(was_slow) ? LONG_RESPITE : FIRST_RESPITE);
    STORE_RELAXED(was_slow, is_slow);
}
