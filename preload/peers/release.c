/* Each kind of request, in the heap's own terms. */
#include "preload/peers/release.h"

#include "alloc/pages/purge.h"
#include "alloc/sys/kernel.h"
#include "alloc/thread/alloc.h"
#include "alloc/thread/bin.h"
#include "alloc/thread/outbox.h"
#include "alloc/thread/page_cache.h"

void release_thread_caches(void)
{
    heap *h = thread_heap;
    if (h == &no_heap)
        return;
    caches_flush(h);
    outbox_deliver(h);
    bins_release_empty(h);
}

void release_idle_memory(void)
{
    purge_by_age(clock_coarse_ms());
    page_caches_keep_fresh();
}

void release_at_least(size_t bytes)
{
    if (purge_at_least(bytes) < bytes)
        alloc_trim();
}

void release_set_period(uint64_t period_ms)
{
    purge_set_period(period_ms);
    if (period_ms == 0)
        alloc_trim();
}
