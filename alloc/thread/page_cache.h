/* A heap's page cache holds a few empty pages, so that a thread that keeps freeing and allocating
 * big blocks need not meet the others at the pool. LPS counts them as in use. */
#pragma once

#include "alloc/pages/page_alloc.h"
#include "alloc/thread/heap.h"

/* These need the heap's lock. */

/* A published page of the size, or up to a quarter more within `most_bytes`, to be formatted; or
 * NULL. It is for the heap's own thread. */
page *page_cache_take(heap *h, size_t bytes, size_t most_bytes);

/* Keeps an empty page that has no owner, or else returns it to its pool. */
void page_cache_put(heap *h, page *p);

void page_cache_clear(heap *h);

/* These take the locks that they need. */

/* page_cache_take and page_cache_put for a large block of any size. */
page *page_cache_take_large(heap *h, size_t size, size_t alignment);
void page_cache_put_large(heap *h, page *p);

void page_caches_clear(void);
