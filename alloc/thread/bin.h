/* Moves pages of small blocks between states and between heaps. */
#pragma once

#include "alloc/thread/heap.h"

/* Some free blocks of one page, linked. */
typedef struct {
    block *first;
    int count;
} block_batch;

/* These are for the heap's own thread, and take its lock. */

/* An empty batch means out of memory. */
block_batch bin_take_batch(heap *h, size_t size_class);

/* Takes a page that is full or among a home's abandoned pages, and in which the caller holds a
 * block. */
bool bin_adopt(heap *h, page *p);

/* Whether the heap owns the page, after taking it back if it was the last to fill it and has not
 * moved since. */
static inline bool bin_owns_or_reclaims(heap *h, page *p)
{
    heap *owner = LOAD_RELAXED(p->owner);
    return owner == h ||
           (!owner && LOAD_RELAXED(p->last_owner) == h && p->user == h->home && bin_adopt(h, p));
}

/* For a page that has reached its threshold. Says whether it was released. */
bool bin_review(heap *h, page *p);

/* Adds every page to its home's abandoned ones. */
void bins_abandon_all(heap *h);

/* These are for any thread. */

/* Returns blocks to their pages, whoever owns them. */
void bins_receive(block *const *blocks, size_t count);

/* Returns to their pools the pages that have no block in use. */
void bins_release_empty(heap *h);
