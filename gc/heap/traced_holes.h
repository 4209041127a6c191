/* Holes in traced pages. The states say which blocks are free, so nothing needs parking.
 *
 * A cursor takes no lock, yet the page that it is on may be punched. The puncher marks the page as
 * watched, lets a fence pass, and then reads the states. The cursor sets a window's states, and
 * then looks for that mark and for holes. So one of the two sees the other. */
#pragma once

#include "alloc/pages/holes.h"

/* From now on the scavenger punches traced pages too. */
void traced_holes_enable(void);

/* For a cursor that has set states. If false, it must take the space's lock and look at the holes.
 */
ALWAYS_INLINE bool page_is_surely_whole(page *p)
{
    atomic_signal_fence(memory_order_seq_cst);
    /* Acquire pairs with the end of a watch. */
    return !atomic_load_explicit(&p->watched, memory_order_acquire) && !LOAD_RELAXED(p->holes);
}

/* For a cursor on the page. False if that would pass ROOST_MAX_HEAP. */
bool traced_holes_fill(page *p, part_set parts);
