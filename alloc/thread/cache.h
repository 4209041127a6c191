/* The fast paths of malloc and free: no lock, no atomic read-modify-write, no call.
 *
 * A freed block goes to its class's cache while that has room, and is the next one out, still
 * warm. The overflow of a long run of frees goes straight to its pages, and a long run of
 * allocations takes a page at a time, so that neighbours in time are neighbours in memory. */
#pragma once

#include "alloc/sys/invariant.h"
#include "alloc/thread/heap.h"
#include "alloc/thread/misuse.h"

/* NULL if the cache is empty. */
ALWAYS_INLINE void *cache_pop(heap *h, size_t size_class)
{
    block *b = h->caches.first[size_class];
    if (likely(b)) {
        h->caches.first[size_class] = b->next;
        __builtin_prefetch(b->next, 1);
        h->caches.room[size_class]++;
        if (DEBUG_CHECKS)
            b->debug_seal = 0;
    }
    return b;
}

/* Refills the empty cache and pops a block; NULL when out of memory. */
void *cache_refill(heap *h, size_t size_class);

void cache_review_page(heap *h, page *p, size_t size_class);

/* Returns every cached block to its page. */
void caches_flush(heap *h);

/* Says whether the page has reached its threshold. */
ALWAYS_INLINE bool page_free_owned(page *p, block *b)
{
    b->next = p->free;
    p->free = b;
    int used = LOAD_RELAXED(p->used) - 1;
    int threshold = LOAD_RELAXED(p->threshold);
    /* Release pairs with blocks_in_use; after it, another thread may release the page. */
    atomic_store_explicit(&p->used, used, memory_order_release);
    return used <= threshold;
}

/* Catches every double free in a debug build, and does nothing in others. */
ALWAYS_INLINE void seal_freed_block(const page *p, block *b)
{
    if (!DEBUG_CHECKS)
        return;
    if (b->debug_seal == block_seal(b) || page_index_of(p, (uintptr_t)b) >= p->capacity)
        misuse_double_free(b);
    b->debug_seal = block_seal(b);
}

/* Aborts. It is not declared so, which lets free jump to it and so need no stack frame. */
void cache_refuse(const page *p, const block *b);

/* Frees a block whose page this heap owns. */
ALWAYS_INLINE void cache_push(heap *h, page *p, block *b)
{
    size_t size_class = p->size_class;
    block *first = h->caches.first[size_class];
    if (unlikely(!page_is_block_start(p, b)) || unlikely(b == first) || unlikely(b == p->free)) {
        cache_refuse(p, b);
        return;
    }
    seal_freed_block(p, b);
    if (likely(h->caches.room[size_class] > 0)) {
        h->caches.room[size_class]--;
        b->next = first;
        h->caches.first[size_class] = b;
    } else if (unlikely(page_free_owned(p, b))) {
        cache_review_page(h, p, size_class);
    }
}
