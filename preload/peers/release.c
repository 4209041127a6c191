/* Each kind of request, in the heap's own terms. */
#include "preload/peers/release.h"

#include "alloc/pages/purge.h"
#include "alloc/thread/lifecycle.h"
#include "alloc/thread/recall.h"
#include "alloc/thread/trim.h"
#include "gc/process/background.h"

void release_thread_caches(void)
{
    heap *h = thread_heap;
    if (h != &no_heap)
        heap_empty_out(h);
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
