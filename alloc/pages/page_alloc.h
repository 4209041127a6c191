/* Pages for the heap and the collector, by the rules of LPS. Callers hold no shard's lock. */
#pragma once

#include "alloc/pages/home.h"
#include "alloc/pages/huge_pages.h"
#include "alloc/pages/page.h"

typedef struct {
    shard *user;
    size_t bytes;
    size_t alignment; /* a power of two, or 0; every page is aligned to a granule */
    fill_outlook outlook;
    bool zeroed;
    page_reach reach;
} page_request;

/* The length of the page that would hold `size` bytes, or 0 if none can. */
size_t page_bytes_for(size_t size, size_t alignment);

/* An untraced page without an owner, or NULL. The caller formats it, then publishes it. */
page *page_alloc(const page_request *request);

/* Enters the page in the page map. */
void page_publish(page *p);

/* Sends a page, published or not, back to its home. */
void page_release(page *p);

/* Resizes a large block without copying, if it can. A huge one may move. What a traced one gains
 * is zeroed. */
bool page_resize(page *p, size_t size);
