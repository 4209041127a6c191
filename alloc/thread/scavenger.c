/* Each step goes over every heap or every shard. */
#include "alloc/thread/scavenger.h"

#include "alloc/pages/purge.h"
#include "alloc/thread/bin.h"
#include "alloc/thread/outbox.h"
#include "alloc/thread/page_cache.h"
#include "alloc/thread/recall.h"

static lock one_at_a_time;
static _Atomic(const traced_page_source *) traced_pages;

lock *scavenger_lock(void)
{
    return &one_at_a_time;
}

void scavenger_begin(void)
{
    lock_acquire(&one_at_a_time);
    purge_put_off();
}

bool scavenger_try_begin(void)
{
    if (!lock_try(&one_at_a_time))
        return false;
    purge_put_off();
    return true;
}

void scavenger_end(void)
{
    lock_release(&one_at_a_time);
    purge_catch_up();
}

epoch scavenger_advance_epoch(void)
{
    epoch next = (epoch)(LOAD_RELAXED(current_epoch) + 1);
    STORE_RELAXED(current_epoch, next);
    return next;
}

void scavenger_recall_from_all(unsigned what)
{
    HEAPS_FOR_EACH(h) {
        recall_send(h, what);
        outbox_deliver(h);
    }
    page_caches_clear();
}

void scavenger_punch_abandoned(punch_order *order)
{
    SHARDS_FOR_EACH(s)
        bins_punch_abandoned(s, order);
}

NOINLINE static void punch_all(void punch(punch_order *order))
{
    punch(&(punch_order){.fullest = PAGE_PARTIAL, .is_urgent = true, .bytes_left = SIZE_MAX});
}

bool scavenge_everything_and_end(scavenge_scope scope)
{
    scavenger_recall_from_all(RECALL_ALL);
    bool is_complete = recalls_enforce();
    punch_all(scavenger_punch_abandoned);
    scavenger_end();
    if (scope == ALL_PAGES)
        punch_all(scavenger_punch_traced);
    purge_everything();
    return is_complete;
}

void scavenger_add_traced_pages(const traced_page_source *source)
{
    if (!traced_pages)
        traced_pages = source;
}

void scavenger_punch_traced(punch_order *order)
{
    const traced_page_source *traced = traced_pages;
    if (traced && order_goes_on(order))
        traced->punch(order);
}

size_t scavenger_traced_nearly_empty(void)
{
    const traced_page_source *traced = traced_pages;
    return traced ? traced->nearly_empty_bytes() : 0;
}
