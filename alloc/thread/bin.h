/* Moves pages of small blocks between standings and between heaps. */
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

/* Takes a page that is full or in the commons, and in which the caller holds a block. */
bool bin_adopt(heap *h, page *p);

/* Answers the page's alarm, and says whether the page was released. */
bool bin_review(heap *h, page *p);

/* Gives every page to the commons. */
void bins_hand_over(heap *h);

/* These are for any thread. */

/* Returns blocks to their pages, whoever owns them. */
void bins_receive(block *const *blocks, size_t count);

/* Returns to their pools the pages that have no block in use. */
void bins_release_empty(heap *h);
