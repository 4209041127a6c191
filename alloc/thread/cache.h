/* The fast paths of malloc and free: no lock, no atomic read-modify-write, no call.
 *
 * A freed block goes to its class's cache while that has room, and is the next one out, still
 * warm. The overflow of a long run of frees goes straight to its pages, and a long run of
 * allocations takes a page at a time, so that neighbours in time are neighbours in memory. */
#pragma once

#include "alloc/sys/invariant.h"
#include "alloc/thread/free_list.h"
#include "alloc/thread/heap.h"
#include "alloc/thread/misuse.h"

/* NULL if the cache is empty, or if its list is broken. */
ALWAYS_INLINE void *cache_pop(heap *h, size_t size_class)
{
    block *b = h->caches.first[size_class];
    if (unlikely(!could_be_block(b)))
        return NULL;
    block *next = block_next(b);
    h->caches.first[size_class] = next;
    __builtin_prefetch(next, 1);
    h->caches.room[size_class]++;
    b->seal = 0;
    return b;
}

/* For when cache_pop has failed. Refills the cache and pops a block; NULL when out of memory. */
void *cache_refill(heap *h, size_t size_class);

void cache_review_page(heap *h, page *p, size_t size_class);

/* Returns every cached block to its page. */
void caches_flush(heap *h);

/* Says whether the page has reached its threshold. */
ALWAYS_INLINE bool page_free_owned(page *p, block *b)
{
    block_link(p, b, p->free);
    p->free = b;
    int used = LOAD_RELAXED(p->used) - 1;
    int threshold = LOAD_RELAXED(p->threshold);
    /* Release pairs with blocks_in_use; after it, another thread may release the page. */
    atomic_store_explicit(&p->used, used, memory_order_release);
    return used <= threshold;
}

/* Whether the program may free it. */
ALWAYS_INLINE bool block_is_in_use(const page *p, const block *b)
{
    if (DEBUG_CHECKS && page_index_of(p, (uintptr_t)b) >= p->capacity)
        return false;
    return likely(page_is_block_start(p, b)) && likely(!block_is_sealed(p, b));
}

/* Aborts. It is not declared so, which lets free jump to it and so need no stack frame. */
void cache_refuse(const page *p, const block *b);

/* Frees a block whose page this heap owns. The heads of the lists catch a destructor that runs
 * twice, and clears the seal in between. */
ALWAYS_INLINE void cache_push(heap *h, page *p, block *b)
{
    size_t size_class = p->size_class;
    block *first = h->caches.first[size_class];
    if (unlikely(!block_is_in_use(p, b)) || unlikely(b == first)) {
        cache_refuse(p, b);
        return;
    }
    if (likely(h->caches.room[size_class] > 0)) {
        block_link(p, b, first);
        h->caches.room[size_class]--;
        h->caches.first[size_class] = b;
    } else if (unlikely(b == p->free)) {
        cache_refuse(p, b);
    } else if (unlikely(page_free_owned(p, b))) {
        cache_review_page(h, p, size_class);
    }
}
