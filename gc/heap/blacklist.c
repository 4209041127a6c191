/* A direct-mapped table of extents. */
#include "gc/heap/blacklist.h"

#include "alloc/pages/page_map.h"
#include "alloc/sys/lock.h"

#define MARGIN_IN_BLOCKS 16
#define HALF_WORD_RANGE  ((size_t)1 << 32)
#define SMALL_NUMBERS    (64 * KIB)

BULKY _Atomic uint32_t blacklisted_extents[BLACKLIST_SLOTS];

static atomic_size_t largest_block;

span blacklist_restart(span heap_bounds)
{
    size_t margin = MARGIN_IN_BLOCKS * LOAD_RELAXED(largest_block);
    for (size_t i = 0; margin > 0 && i < BLACKLIST_SLOTS; i++)
        STORE_RELAXED(blacklisted_extents[i], 0);
    return (span){(char *)excess((uintptr_t)heap_bounds.start, margin),
                  (char *)min_size((uintptr_t)heap_bounds.end + margin, (size_t)1 << ADDRESS_BITS)};
}

bool blacklist_always_warns_of(span range)
{
    uintptr_t low = excess((uintptr_t)range.start, SMALL_NUMBERS);
    uintptr_t high = (uintptr_t)range.end + SMALL_NUMBERS;
    return span_bytes(range) <= HALF_WORD_RANGE / 2 &&
           low / HALF_WORD_RANGE != high / HALF_WORD_RANGE;
}

bool blacklist_warns_of(span range)
{
    atomic_raise(&largest_block, span_bytes(range));
    if (blacklist_always_warns_of(range))
        return true;
    for (size_t extent = (uintptr_t)range.start / EXTENT_SIZE;
         extent < (uintptr_t)range.end / EXTENT_SIZE; extent++)
        if (LOAD_RELAXED(blacklisted_extents[extent % BLACKLIST_SLOTS]) == extent)
            return true;
    return false;
}
