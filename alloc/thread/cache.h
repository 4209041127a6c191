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

ALWAYS_INLINE void *cache_remove_first(heap *h, size_t size_class, block *b)
{
    block *next = block_next(b);
    STORE_RELAXED(h->caches.first[size_class], next);
    __builtin_prefetch(next, 1);
    h->caches.room[size_class]++;
    b->seal = 0;
    return b;
}

/* From outside the gate. NULL if the cache is empty or its list is broken, or if the gate is not
 * clear. It looks first, so that no_heap is never written to. What it saw still holds if the gate
 * is open, since only this thread opens it. */
ALWAYS_INLINE void *cache_try_allocate(heap *h, size_t size_class)
{
    block *b = LOAD_RELAXED(h->caches.first[size_class]);
    if (unlikely(!could_be_block(b)))
        return NULL;
    gate_enter(&h->gate);
    b = likely(gate_count_call(&h->gate)) ? cache_remove_first(h, size_class, b) : NULL;
    gate_leave(&h->gate);
    return b;
}

/* The rest is for inside the gate. */

/* NULL if the cache is empty, or if its list is broken. */
ALWAYS_INLINE void *cache_pop(heap *h, size_t size_class)
{
    block *b = LOAD_RELAXED(h->caches.first[size_class]);
    return likely(could_be_block(b)) ? cache_remove_first(h, size_class, b) : NULL;
}

/* For when cache_pop has failed. Refills the cache and pops a block, which starts with so many
 * zeros. NULL when out of memory. */
void *cache_refill(heap *h, size_t size_class, size_t zeros);

/* Counts a block, or at least so many bytes, as freed past the cache. It may empty that. */
void cache_note_spill(heap *h, size_t size_class, size_t least_bytes);

void cache_review_and_leave(heap *h, page *p, size_t size_class);

/* Returns every cached block to its page. */
void caches_flush(heap *h);

/* After that, lets other threads' caches have the shares by which these have grown deep. */
void caches_leave_budget(heap *h);

/* Says whether the page has reached its threshold. */
ALWAYS_INLINE bool page_free_owned(page *p, block *b)
{
    block_link(p, b, p->free);
    p->free = b;
    int used = LOAD_RELAXED(p->used) - 1;
    int threshold = LOAD_RELAXED(p->threshold);
    /* Release pairs with page_blocks_in_use; after it, another thread may release the page. */
    atomic_store_explicit(&p->used, (short)used, memory_order_release);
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

/* A block in a hole has lost its seal, so such a page has more to check. */
void cache_push_beside_holes(heap *h, page *p, block *b);

/* False if the cache has no room; the caller is then still inside the gate. The heads of the lists
 * catch a destructor that runs twice, and clears the seal in between. */
ALWAYS_INLINE bool cache_try_push_and_leave(heap *h, page *p, block *b, size_t size_class)
{
    block *first = LOAD_RELAXED(h->caches.first[size_class]);
    if (unlikely(!block_is_in_use(p, b)) || unlikely(b == first)) {
        cache_refuse(p, b);
        return true;
    }
    if (unlikely(--h->caches.room[size_class] < 0)) {
        atomic_signal_fence(memory_order_seq_cst); /* or the count would go through a register */
        h->caches.room[size_class]++;
        return false;
    }
    block_link(p, b, first);
    STORE_RELAXED(h->caches.first[size_class], b);
    gate_leave(&h->gate);
    return true;
}

/* For a block that has found no room, in a page that this heap owns. */
ALWAYS_INLINE void cache_spill_and_leave(heap *h, page *p, block *b, size_t size_class)
{
    if (unlikely(size_class == CLASS_LARGE)) /* whose cache never has room */
        cache_push_beside_holes(h, p, b);
    else if (unlikely(b == p->free))
        cache_refuse(p, b);
    else if (unlikely(page_free_owned(p, b)))
        cache_review_and_leave(h, p, size_class);
    else
        gate_leave(&h->gate);
}

/* For a block in a page that this heap owns. */
ALWAYS_INLINE void cache_push_and_leave(heap *h, page *p, block *b, size_t size_class)
{
    if (!cache_try_push_and_leave(h, p, b, size_class))
        cache_spill_and_leave(h, p, b, size_class);
}
