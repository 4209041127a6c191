/* A page of small blocks gives back the OS pages in which no block is in use. These holes do not
 * count as held. The caller has the lock of the page's owner, and no shard's. */
#pragma once

#include "alloc/pages/bitmap.h"
#include "alloc/pages/page.h"

#define SMALLEST_OS_PAGE (4 * KIB)
#define MOST_BLOCKS      4096 /* of a page */
#define MOST_PARTS       (8 * sizeof(part_set))

/* Each class from here on is a multiple of that size, and its pages may be too long for a bit to
 * each OS page. So a part is then a block. */
#define BLOCK_PARTS_FROM (32 * KIB)

static_assert(LONG_PAGE / SMALLEST_OS_PAGE <= MOST_PARTS, "smaller blocks have a bit to each");

static inline size_t page_part_bytes(const page *p)
{
    return p->block_size < BLOCK_PARTS_FROM ? SMALLEST_OS_PAGE : p->block_size;
}

static inline size_t parts_bytes(const page *p, part_set parts)
{
    return likely(parts == 0) ? 0 : (size_t)__builtin_popcount(parts) * page_part_bytes(p);
}

static inline size_t page_held_bytes(const page *p)
{
    return p->bytes - parts_bytes(p, LOAD_RELAXED(p->holes));
}

/* The parts that blocks `from` up to `end` lie in. The slack goes with the last block. */
part_set parts_of_blocks(const page *p, size_t from, size_t end);

/* The blocks that lie wholly in a run of parts. There may be none, with `from` beyond `end`. */
index_range blocks_within_parts(const page *p, index_range parts);

/* The parts in which no block lies but those that have a bit in `free_blocks`. */
part_set parts_unused(const page *p, const uint64_t *free_blocks);

/* Purges the whole OS pages within those parts, and gives the bytes of the new holes. */
size_t holes_punch(page *p, part_set unused);

/* Counts any holes among the parts as held again. False if that would pass ROOST_MAX_HEAP. */
bool holes_fill(page *p, part_set parts);
