/* Moves pages of small blocks between states and between heaps. */
#pragma once

#include "alloc/thread/heap.h"
#include "alloc/thread/page_blocks.h"

/* These are for whoever is inside the heap's gate. They may take its lock. */

/* An empty batch means out of memory. For `wanted`, see page_take_batch. */
block_batch bin_take_batch(heap *h, size_t size_class, size_t wanted);

/* Takes a page that is full or among a shard's abandoned pages, and in which the caller holds a
 * block. One with holes is left to drain. */
bool bin_adopt(heap *h, page *p);

/* Whether the heap owns the page, after taking it back if it was the last to fill it and the page
 * is local. */
static inline bool bin_owns_or_reclaims(heap *h, page *p)
{
    heap *owner = LOAD_RELAXED(p->owner);
    return owner == h || (!owner && LOAD_RELAXED(p->last_owner) == h &&
                          page_is_local_to(p, h->home) && bin_adopt(h, p));
}

typedef enum { FOUND_IN_USE, FOUND_SPARSE, FOUND_EMPTY } review_finding;

/* For a page that has reached its threshold. An empty one is released. */
review_finding bin_review(heap *h, page *p);

/* These add pages to their shards' abandoned ones: all, those that are at most half in use, or
 * those that could be allocated from and have not been, or were borrowed. */
void bins_abandon_all(heap *h);
void bins_abandon_sparse(heap *h);
void bins_abandon_idle(heap *h, epoch since);

/* These are for any thread. */

/* Returns blocks to their pages, whoever owns them. */
void bins_receive(block *const *blocks, size_t count);

/* Punches a shard's abandoned pages, as one thread may at a time. */
void bins_punch_abandoned(shard *s, punch_order *order);
