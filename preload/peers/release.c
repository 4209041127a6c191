/* Each kind of request, in the heap's own terms. */
#include "preload/peers/release.h"

#include "alloc/pages/purge.h"
#include "alloc/thread/alloc.h"
#include "alloc/thread/bin.h"
#include "alloc/thread/outbox.h"
#include "gc/process/background.h"

void release_thread_caches(void)
{
    heap *h = thread_heap;
    if (h == &no_heap)
        return;
    caches_flush(h);
    outbox_deliver(h);
    bins_release_empty(h);
}

void release_at_least(size_t bytes)
{
    if (purge_at_least(bytes) < bytes)
        alloc_trim();
}

void release_set_period(uint64_t period_ms)
{
    heap_start(); /* or the settings would be read afterwards */
    purge_set_period(period_ms);
    background_purge_soon();
    if (period_ms == 0)
        alloc_trim();
}
