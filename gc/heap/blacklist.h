/* Where the last collection saw words that point near the heap but into no page. A huge block
 * placed there would be kept alive by them. Smaller blocks are too seldom hit to matter. */
#pragma once

#include "alloc/sys/vm.h"

#define BLACKLIST_SLOTS 4096

/* The numbers of extents; one may push another out. Markers race to write them, harmlessly. */
extern INTERNAL _Atomic uint32_t blacklisted_extents[BLACKLIST_SLOTS];

ALWAYS_INLINE void blacklist_add(uintptr_t address)
{
    STORE_RELAXED(blacklisted_extents[address / EXTENT_SIZE % BLACKLIST_SLOTS],
                  (uint32_t)(address / EXTENT_SIZE));
}

/* Starts a new list, and widens the heap's bounds to where the next huge blocks may go. */
span blacklist_restart(span heap_bounds);

/* A small int that is stored over half of an old pointer makes a word that points near a multiple
 * of 4 GiB. glibc leaves one below main. So no large block should lie there, if it can help it. */
bool blacklist_always_warns_of(span range);

/* Whether a huge block is better placed elsewhere than in this range. */
bool blacklist_warns_of(span range);
