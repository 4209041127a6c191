/* A heap's shelf holds a few empty pages, so that a thread that keeps freeing and allocating big
 * blocks need not meet the others at the pool. LPS counts them as in use. */
#pragma once

#include "alloc/pages/page_alloc.h"
#include "alloc/thread/heap.h"

/* These need the heap's lock. */

/* A published page of the size, or up to a quarter more, to be formatted; or NULL. It is for the
 * heap's own thread. */
page *shelf_take(heap *h, size_t bytes);

/* Keeps an empty page that has no owner, or else returns it to its pool. */
void shelf_put(heap *h, page *p);

void shelf_clear(heap *h);

/* These take the locks that they need. */

/* shelf_take and shelf_put for a large block of any size. */
page *shelf_take_large(heap *h, size_t size, size_t alignment);
void shelf_put_large(heap *h, page *p);

void shelves_clear(void);

/* Clears them if the pools have aged since the last time. */
void shelves_keep_fresh(void);
