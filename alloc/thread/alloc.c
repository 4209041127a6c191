/* Sends each request to the caches or, if it is large, straight to the page allocator. */
#include "alloc/thread/alloc.h"

#include <string.h>

#include "alloc/thread/growth.h"
#include "alloc/thread/page_cache.h"
#include "alloc/thread/pulse.h"
#include "alloc/thread/recall.h"
#include "alloc/thread/rounds.h"
#include "alloc/thread/sharing.h"
#include "alloc/thread/survey.h"
#include "alloc/thread/trim.h"

#define GROWTH_ROOM_FROM 128

/* Apart, to keep its frame off the deepest paths. */
NOINLINE static void *take_large(heap *h, size_t size, size_t alignment, block_contents contents)
{
    bool zeroed = contents == ZEROED;
    fill_outlook outlook = contents == OVERWRITTEN ? FILL_CERTAIN : FILL_UNKNOWN;
    page_request request = {h->shard, size, alignment, outlook, zeroed, REACH_ANYWHERE};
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

NOINLINE static void *take_block(heap *h, size_t size, size_t alignment, block_contents contents)
{
    size_t size_class = class_of_aligned(size, max_size(alignment, BLOCK_ALIGNMENT));
    void *b = cache_pop(h, size_class); /* which has none that are large */
    if (b)
        return contents == ZEROED ? memset(b, 0, size) : b;
    heap_follow_thread(h);
    if (size_class == CLASS_LARGE)
        return take_large(h, size, alignment, contents);
    return cache_refill(h, size_class, contents == ZEROED ? size : 0);
}

void alloc_follow_beat(void)
{
    if (thread_heap != &no_heap)
        heap_follow_thread(thread_heap);
    survey_by_clock(thread_pulse.beat_ms);
    scavenge_by_clock(thread_pulse.beat_ms);
}

/* The scavenger must run outside the gate, and never with a service's turn. */
NOINLINE static void *scavenge_and_give(void *b, bool clock_was_read)
{
    if (clock_was_read)
        alloc_follow_beat();
    scavenge_after_growth();
    return b;
}

NOINLINE static void *take_or_relieve(heap *h, size_t size, size_t alignment,
                                      block_contents contents)
{
    for (int reliefs_left = MOST_RELIEFS;;) {
        heap_enter(h);
        void *b = take_block(h, size, alignment, contents);
        bool beats = !h->is_service && !gate_count_call(&h->gate) && !gate_is_closed(&h->gate);
        if (beats)
            STORE_RELAXED(h->gate.countdown, pulse_beat());
        gate_leave(&h->gate);
        if (likely(b))
            return h->is_service ? b : scavenge_and_give(b, beats);
        size_t bytes = page_bytes_for(size, alignment);
        if (bytes == 0 || reliefs_left-- == 0)
            return NULL;
        if (!alloc_relieve(h->is_service ? UNTRACED_PAGES : ALL_PAGES, bytes))
            reliefs_left = 0;
    }
}

void *alloc_block(heap *h, size_t size, size_t alignment, block_contents contents)
{
    /* Such a request has not been through malloc's fast path. */
    if (alignment > BLOCK_ALIGNMENT && contents != ZEROED) {
        void *cached = cache_try_allocate(h, class_of_aligned(size, alignment));
        if (likely(cached))
            return cached;
    }
    return take_or_relieve(h, size, alignment, contents);
}

void *alloc_from_service(heap *service, size_t size, size_t alignment, block_contents contents)
{
    lock_acquire(&service->turn);
    void *b = alloc_block(service, size, alignment, contents);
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
    if (h != &no_heap) {
        heap_enter(h);
        if (heap_may_cache_from(h, p)) {
            free_and_leave(h, p, address);
            return;
        }
        gate_leave(&h->gate);
    }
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
