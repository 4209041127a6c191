/* The free blocks of a malloc page. They are on its lists, or yet to be carved from it. A list
 * cannot run through a hole, so a page with holes has its other free blocks parked: they are the
 * bits of a bitmap, from which they are carved again.
 *
 * Unless a function says otherwise, the caller has the lock of the page's owner, and is inside its
 * gate if it has one. */
#pragma once

#include "alloc/pages/holes.h"

/* Some free blocks of one page, linked. */
typedef struct {
    block *first;
    int count;
    bool is_untouched; /* they are all zeros, but for their links and seals */
} block_batch;

static inline int page_blocks_in_use(page *p)
{
    /* Acquire pairs with page_free_owned: at zero, the owner has finished with the page. */
    return atomic_load_explicit(&p->used, memory_order_acquire) - LOAD_RELAXED(p->remote_count);
}

static inline bool page_has_holes(const page *p)
{
    return LOAD_RELAXED(p->holes) != 0;
}

static inline bool page_has_parked(const page *p, const block *b)
{
    size_t index = page_index_of(p, (uintptr_t)b);
    return page_has_holes(p) && index < p->capacity &&
           LOAD_RELAXED(p->parked)[index / 64] >> index % 64 & 1;
}

/* For a page with no holes and no block in use. */
void page_start_afresh(page *p);

/* New blocks come about an OS page at a time, or `wanted` of them if that is more. The batch is
 * empty if the page is full, or if ROOST_MAX_HEAP leaves no room to fill a hole. */
block_batch page_take_batch(page *p, size_t wanted);

/* The same from a current page without the lock. The batch is also empty if the lock is needed. */
block_batch page_take_own_batch(page *p, size_t wanted);

/* Gives back the parts that have no block in use, and says how many bytes that was. No thread may
 * own the page, and only one may be here at a time. */
size_t page_punch(page *p);

/* Before a page with holes is released. */
void page_drop_parked(page *p);
