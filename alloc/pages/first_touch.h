/* The kernel puts a page on the node that first touches it, so memory that has been used has been
 * placed already, and perhaps not at its home. This purges such memory where that pays. */
#pragma once

#include "alloc/pages/home.h"
#include "numa/topology.h"

#define NO_SAMPLE        UINT8_MAX /* a page's `sample_of` */
#define SHARED_BLOCK_MIN (1 * MIB) /* may be divided among threads, as OpenMP's arrays are */

/* Whether the home has a node, and nothing binds its memory there. */
static inline bool first_touch_places(const home *h)
{
    return unlikely(h->node != ANY_NODE) && !h->by_request;
}

static inline bool first_touch_may_divide(const page *p)
{
    return p->bytes >= SHARED_BLOCK_MIN && first_touch_places(p->user->home);
}

/* Makes such a block as good as fresh, unless its context is known to keep its
 * blocks on its own node. `was_used` says whether any of it may be resident. */
void first_touch_prepare(page *p, bool was_used);

/* Whether a page that is being given up lies on another node, and is worth purging for that. */
bool first_touch_has_strayed(const page *p);
