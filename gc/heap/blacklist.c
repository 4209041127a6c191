/* A direct-mapped table of extents. */
#include "gc/heap/blacklist.h"

#include "alloc/pages/mapping.h"
#include "alloc/pages/page_map.h"
#include "alloc/pages/pool_order.h"
#include "alloc/sys/lock.h"
#include "alloc/sys/mode.h"

#define MARGIN_IN_BLOCKS 16
#define LONG_BLOCK       (2 * EXTENT_SIZE)

BULKY _Atomic uint32_t blacklisted_extents[BLACKLIST_SLOTS];

static atomic_size_t largest_block;

/* The words may then be pointers to the blocks that it has freed, whose memory is the best to use.
 */
static atomic_bool program_frees_long_blocks;

span blacklist_restart(span heap_bounds)
{
    size_t margin = MARGIN_IN_BLOCKS * LOAD_RELAXED(largest_block);
    for (size_t i = 0; margin > 0 && i < BLACKLIST_SLOTS; i++)
        STORE_RELAXED(blacklisted_extents[i], 0);
    return (span){(char *)excess((uintptr_t)heap_bounds.start, margin),
                  (char *)min_size((uintptr_t)heap_bounds.end + margin, (size_t)1 << ADDRESS_BITS)};
}

static bool lies_near_half_word(span range)
{
    uintptr_t low = excess((uintptr_t)range.start, SMALL_NUMBERS);
    uintptr_t high = (uintptr_t)range.end + SMALL_NUMBERS;
    return span_bytes(range) <= HALF_WORD_RANGE / 2 &&
           low / HALF_WORD_RANGE != high / HALF_WORD_RANGE;
}

static bool is_worth_placing(size_t bytes)
{
    return bytes > POOLED_PAGE_MAX || (bytes >= LONG_BLOCK && active_mode.traces_malloc &&
                                       !LOAD_RELAXED(program_frees_long_blocks));
}

void blacklist_expect(size_t bytes)
{
    if (is_worth_placing(bytes))
        atomic_raise(&largest_block, bytes);
}

void blacklist_note_fate(const page *p, page_fate fate)
{
    if (p->bytes >= LONG_BLOCK)
        STORE_RELAXED(program_frees_long_blocks, fate == FREED_BY_PROGRAM);
}

bool blacklist_warns_of(const page *offer)
{
    span range = page_span(offer);
    if (!is_worth_placing(offer->bytes))
        return false;
    blacklist_expect(offer->bytes);
    if (lies_near_half_word(range))
        return true;
    for (size_t extent = (uintptr_t)range.start / EXTENT_SIZE;
         extent <= ((uintptr_t)range.end - 1) / EXTENT_SIZE; extent++)
        if (LOAD_RELAXED(blacklisted_extents[extent % BLACKLIST_SLOTS]) == extent)
            return true;
    return false;
}
