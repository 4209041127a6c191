/* A cluster page holds objects of mixed sizes side by side, in slots of 16 bytes. An object's state
 * is that of its first slot, and its others stay free. A bitmap before the states has a bit for
 * each object's last slot. That never changes, as a hole is not filled: the page goes back when it
 * is empty. */
#pragma once

#include "alloc/pages/bitmap.h"
#include "alloc/pages/page.h"

#define CLUSTER_PAGE_BYTES (64 * KIB)
#define CLUSTER_SLOTS      (CLUSTER_PAGE_BYTES / BLOCK_ALIGNMENT)

ALWAYS_INLINE bool page_is_precise(const page *p)
{
    return p->traced >= TRACED_PRECISE;
}

ALWAYS_INLINE bool page_is_cluster(const page *p)
{
    return p->traced == TRACED_CLUSTER;
}

ALWAYS_INLINE uint64_t *cluster_ends(const page *p)
{
    return (uint64_t *)p->states - BITMAP_WORDS(CLUSTER_SLOTS);
}

/* Of the object that covers a slot. */
ALWAYS_INLINE size_t cluster_first_slot(const page *p, size_t index)
{
    return bitmap_run_start(cluster_ends(p), index, false);
}

ALWAYS_INLINE size_t cluster_object_bytes(const page *p, size_t first_slot)
{
    size_t last_slot = bitmap_next(cluster_ends(p), first_slot, CLUSTER_SLOTS, true);
    return (last_slot + 1 - first_slot) * BLOCK_ALIGNMENT;
}

/* Those that are covered by objects which are not free. */
size_t cluster_slots_in_use(const page *p);
