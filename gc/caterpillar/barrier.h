/* Which old chunks the kernel tracks, and which of their cards have been written to. All but
 * barrier_open are for a pause. */
#pragma once

#include "gc/caterpillar/loops.h"

/* With the spaces locked; false if the kernel offers no way. */
bool barrier_open(void);

typedef enum {
    BARRIER_HELD,
    BARRIER_BROKE, /* writes may have been missed, but there is hope of seeing later ones */
    BARRIER_GONE,
} barrier_news;

/* Sets `written` in each chunk that holds pointers. */
barrier_news barrier_gather(void);

/* Leaves a page untracked, at the end of its time as a young one, for this many more pauses. */
void barrier_rest(const page *p, uint8_t pauses);

/* Turns written cards into stale ones and has them tracked again, but for about `hot_bytes` of
 * chunks that are written to all the time. Gives the bytes that can never be tracked. */
size_t barrier_renew(size_t hot_bytes);
