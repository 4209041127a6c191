/* Who may cache a freed block. A block that shares cache lines with its neighbours is for its
 * page's owner alone, or two threads would soon write to one line. A larger one is for any thread
 * of the home on whose node it lies. So it is reused where it is warm, and its page is left alone.
 */
#pragma once

#include "alloc/thread/heap.h"

#define SHARED_FROM 512 /* each class from here on is whole cache lines */

/* For a page that the heap has just taken. */
static inline uint8_t sharers_for(const heap *h, const page *p)
{
    bool is_shared = p->block_size >= SHARED_FROM && h->audience && page_is_local_to(p, h->home);
    return is_shared ? sharers_of_home(h->home) : NO_SHARERS;
}

/* A branch on either half would often be mispredicted. */
ALWAYS_INLINE bool heap_may_cache_from(const heap *h, const page *p)
{
    const heap *keeper = LOAD_RELAXED(p->owner);
    keeper = p->audience == h->audience ? h : keeper;
    __asm__("" : "+r"(keeper));
    return keeper == h;
}
