/* Pages for the heap and the collector, by the rules of LPS. Callers hold no home's lock. */
#pragma once

#include "alloc/pages/home.h"
#include "alloc/pages/huge_pages.h"
#include "alloc/pages/page.h"

typedef struct {
    home *user;
    size_t bytes;
    size_t alignment; /* a power of two, or 0; every page is aligned to a granule */
    fill_outlook outlook;
    bool zeroed;
    unsigned lane;
} page_request;

/* The length of the page that would hold `size` bytes, or 0 if none can. */
size_t supply_page_bytes(size_t size, size_t alignment);

/* An untraced page without an owner, or NULL. The caller formats it, then publishes it. */
page *supply_take(const page_request *request);

/* Enters the page in the page map. */
void supply_publish(page *p);

/* Sends a page, published or not, back to its home. */
void supply_return(page *p);

/* Resizes an untraced large block without copying, if it can. A huge one may move. */
bool supply_resize(page *p, size_t size);
