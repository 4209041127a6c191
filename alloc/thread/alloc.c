/* Sends each request to the caches or, if it is large, straight to the page allocator. */
#include "alloc/thread/alloc.h"

#include <string.h>

#include "alloc/pages/ledger.h"
#include "alloc/pages/pool.h"
#include "alloc/pages/purge.h"
#include "alloc/thread/bin.h"
#include "alloc/thread/outbox.h"
#include "alloc/thread/page_cache.h"

#define GROWTH_ROOM_FROM 128

/* Apart, to keep its frame off the deepest paths. */
NOINLINE static void *take_large(heap *h, size_t size, size_t alignment, block_contents contents)
{
    bool zeroed = contents == ZEROED;
    page_request request = {heap_home(h), size, alignment, FILL_UNKNOWN, zeroed, h->shard};
    page *cached = page_cache_take_large(h, size, alignment);
    page *p = cached ?: page_alloc(&request);
    if (!p)
        return NULL;
    page_format(p, CLASS_LARGE);
    if (!cached)
        page_publish(p);
    else if (zeroed)
        vm_zero((span){p->start, p->start + size});
    return p->start;
}

static void *take_block(heap *h, size_t size, size_t alignment, block_contents contents)
{
    size_t size_class = class_of_aligned(size, max_size(alignment, BLOCK_ALIGNMENT));
    if (size_class == CLASS_LARGE)
        return take_large(h, size, alignment, contents);
    void *b = cache_pop(h, size_class);
    if (!b) {
        heap_home(h); /* a thread that has moved refills from its new home */
        b = cache_refill(h, size_class);
    }
    return b && contents == ZEROED ? memset(b, 0, size) : b;
}

void *alloc_block(heap *h, size_t size, size_t alignment, block_contents contents)
{
    void *b = take_block(h, size, alignment, contents);
    if (likely(b) || page_bytes_for(size, alignment) == 0)
        return b;
    alloc_relieve();
    return take_block(h, size, alignment, contents);
}

void *alloc_from_service(heap *service, size_t size, block_contents contents)
{
    lock_acquire(&service->turn);
    void *b = alloc_block(service, size, 0, contents);
    lock_release(&service->turn);
    return b;
}

void alloc_free_large(heap *h, page *p, void *address)
{
    if (unlikely(address != p->start))
        misuse_interior_pointer(address);
    if (unlikely(p->state == PAGE_CACHED))
        misuse_double_free(address);
    page_cache_put_large(h, p);
}

void alloc_free(heap *h, void *address)
{
    page *p = page_map_find((uintptr_t)address);
    if (LOAD_RELAXED(p->owner) == h)
        cache_push(h, p, address);
    else
        alloc_free_unowned(h, p, address);
}

void alloc_free_to_service(heap *service, void *address)
{
    lock_acquire(&service->turn);
    alloc_free(service, address);
    lock_release(&service->turn);
}

size_t alloc_size_for_growth(size_t old_size, size_t size)
{
    if (size <= old_size || old_size < GROWTH_ROOM_FROM)
        return size;
    return max_size(size, old_size + old_size / 4);
}

void *alloc_resize_large(page *p, size_t size)
{
    if (size <= SMALL_MAX)
        return NULL;
    if (size <= p->block_size && size > p->block_size - p->block_size / 4)
        return p->start;
    return page_resize(p, size) ? p->start : NULL;
}

bool alloc_trim(void)
{
    size_t purged_before = LOAD_RELAXED(ledger.purged);
    HEAPS_FOR_EACH(h) {
        STORE_RELAXED(h->flush_wanted, true);
        outbox_deliver(h);
    }
    if (thread_heap != &no_heap)
        caches_flush(thread_heap);
    HEAPS_FOR_EACH(h)
        bins_release_empty(h);
    HOMES_FOR_EACH(h)
        bins_release_empty(h->abandoned);
    purge_everything();
    return LOAD_RELAXED(ledger.purged) != purged_before;
}

void alloc_relieve(void)
{
    alloc_trim();
    HOMES_FOR_EACH(h) {
        lock_acquire(&h->lock);
        pool_shrink(h);
        lock_release(&h->lock);
    }
}
