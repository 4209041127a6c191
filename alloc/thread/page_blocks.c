/* Carving, parking and unparking. */
#include "alloc/thread/page_blocks.h"

#include <string.h>

#include "alloc/pages/bitmap.h"
#include "alloc/pages/slab.h"
#include "alloc/thread/free_list.h"
#include "alloc/thread/misuse.h"

#define CARVE_BYTES (4 * KIB) /* a page is touched only as it is needed */

static_assert(MOST_BLOCKS / 8 <= SLAB_FREE_MAX, "any bitmap can be freed");

static size_t bitmap_bytes(const page *p)
{
    return BITMAP_WORDS((size_t)p->capacity) * sizeof(uint64_t);
}

void page_start_afresh(page *p)
{
    p->free = p->remote = NULL;
    p->carved = 0;
    STORE_RELAXED(p->remote_count, 0);
    STORE_RELAXED(p->used, 0);
}

void page_drop_parked(page *p)
{
    slab_free(LOAD_RELAXED(p->parked), bitmap_bytes(p));
    STORE_RELAXED(p->parked, NULL);
    STORE_RELAXED(p->cache_class, p->size_class);
}

/* ---- Taking blocks */

/* The next blocks arrive while the program works on these. The processor would not fetch them by
 * itself, as it stops at each 4 KiB. */
static void fetch_ahead(const page *p, const char *uncarved)
{
    size_t bytes = min_size(CARVE_BYTES, (size_t)(page_span(p).end - uncarved));
    size_t step = max_size(p->block_size, CACHE_LINE);
    for (size_t offset = 0; offset < bytes; offset += step)
        __builtin_prefetch(uncarved + offset, 1);
}

/* Puts one or more neighbours at the front of the batch. */
ALWAYS_INLINE void link_run(const page *p, size_t from, size_t count, block_batch *batch)
{
    size_t size = p->block_size;
    char *first = page_block(p, from);
    char *last = first + (count - 1) * size;
    for (char *at = first; at < last; at += size)
        block_link(p, (block *)at, (block *)(at + size));
    block_link(p, (block *)last, batch->first);
    batch->first = (block *)first;
    batch->count += (int)count;
}

/* Moves the range's blocks from the bitmap to the batch. */
static void link_from_bitmap(const page *p, uint64_t *bits, index_range blocks, block_batch *batch)
{
    for (size_t at = blocks.from, end; (at = bitmap_next(bits, at, blocks.end, true)) < blocks.end;
         at = end) {
        end = bitmap_next(bits, at, blocks.end, false);
        bitmap_fill(bits, at, end, false);
        link_run(p, at, end - at, batch);
    }
}

static block_batch carve(page *p, size_t wanted)
{
    block_batch batch = {.is_untouched = p->is_untouched};
    size_t fit = (size_t)(CARVE_BYTES * (unsigned __int128)p->reciprocal >> 64);
    size_t count = clamp_size(max_size(fit, wanted), 1, (size_t)(p->capacity - p->carved));
    if (count > 0) {
        link_run(p, p->carved, count, &batch);
        fetch_ahead(p, page_block(p, p->carved + count));
    }
    return batch;
}

static block_batch unpark_between_holes(page *p)
{
    block_batch batch = {0};
    const uint64_t holes = LOAD_RELAXED(p->holes);
    for (size_t at = 0, end; (at = bitmap_next(&holes, at, MOST_PARTS, false)) < MOST_PARTS;
         at = end) {
        end = bitmap_next(&holes, at, MOST_PARTS, true);
        link_from_bitmap(p, LOAD_RELAXED(p->parked), blocks_within_parts(p, (index_range){at, end}),
                         &batch);
    }
    return batch;
}

NOINLINE static block_batch unpark(page *p)
{
    block_batch batch = unpark_between_holes(p);
    if (batch.first)
        return batch;
    size_t lowest = bitmap_next(LOAD_RELAXED(p->parked), 0, p->capacity, true);
    if (holes_fill(p, parts_of_blocks(p, lowest, lowest + 1)))
        batch = unpark_between_holes(p);
    if (!page_has_holes(p))
        page_drop_parked(p);
    return batch;
}

/* Freed blocks come before new ones. */
ALWAYS_INLINE block_batch take_freed_or_new(page *p, size_t wanted)
{
    block_batch batch = {.first = p->free, .count = p->carved - LOAD_RELAXED(p->used)};
    if (batch.first) {
        p->free = NULL;
    } else {
        batch = unlikely(page_has_holes(p)) ? unpark(p) : carve(p, wanted);
        p->carved += batch.count;
    }
    STORE_RELAXED(p->used, p->carved);
    return batch;
}

block_batch page_take_own_batch(page *p, size_t wanted)
{
    bool needs_lock = page_has_holes(p) || LOAD_RELAXED(p->used) == 0 ||
                      (!p->free && LOAD_RELAXED(p->remote_count) > 0);
    return needs_lock ? (block_batch){0} : take_freed_or_new(p, wanted);
}

block_batch page_take_batch(page *p, size_t wanted)
{
    if (p->carved > 0 && page_blocks_in_use(p) == 0 && !page_has_holes(p)) {
        page_start_afresh(p); /* in address order again */
        p->is_untouched = false;
    }
    if (p->free || !p->remote)
        return take_freed_or_new(p, wanted);
    block_batch batch = {.first = p->remote, .count = LOAD_RELAXED(p->remote_count)};
    p->remote = NULL;
    STORE_RELAXED(p->remote_count, 0);
    return batch;
}

/* ---- Making holes */

/* False if the program has written over a link. malloc reports that, should it ever get there. */
static bool add_list(const page *p, const block *b, int count, uint64_t *bits)
{
    for (; count > 0; count--, b = block_next(b)) {
        size_t index = page_index_of(p, (uintptr_t)b);
        if (!span_holds(page_span(p), b) || !page_is_block_start(p, b) || index >= p->capacity)
            return false;
        uint64_t bit = UINT64_C(1) << index % 64;
        if (bits[index / 64] & bit)
            misuse_double_free(b);
        bits[index / 64] |= bit;
    }
    return true;
}

static bool list_free_blocks(const page *p, uint64_t *bits)
{
    if (page_has_holes(p)) {
        memcpy(bits, LOAD_RELAXED(p->parked), bitmap_bytes(p));
    } else {
        memset(bits, 0, bitmap_bytes(p));
        bitmap_fill(bits, p->carved, p->capacity, true);
    }
    return add_list(p, p->free, p->carved - LOAD_RELAXED(p->used), bits) &&
           add_list(p, p->remote, LOAD_RELAXED(p->remote_count), bits);
}

size_t page_punch(page *p)
{
    static uint64_t free_blocks[BITMAP_WORDS(MOST_BLOCKS)]; /* too much for malloc's stack */
    part_set unused = list_free_blocks(p, free_blocks) ? parts_unused(p, free_blocks) : 0;
    if (!(unused & ~LOAD_RELAXED(p->holes)))
        return 0;
    uint64_t *parked = page_has_holes(p) ? LOAD_RELAXED(p->parked) : slab_alloc(bitmap_bytes(p));
    if (!parked)
        return 0;
    int in_use = page_blocks_in_use(p);
    size_t bytes = holes_punch(p, unused);
    STORE_RELAXED(p->parked, memcpy(parked, free_blocks, bitmap_bytes(p)));
    STORE_RELAXED(p->cache_class, CLASS_LARGE);
    p->is_untouched = false;
    block_batch relinked = {0};
    if (!page_has_holes(p)) { /* a purge that fails may yet have wiped some links */
        link_from_bitmap(p, parked, (index_range){0, p->carved}, &relinked);
        page_drop_parked(p);
    }
    p->free = relinked.first;
    p->remote = NULL;
    STORE_RELAXED(p->remote_count, 0);
    p->carved = (uint16_t)(in_use + relinked.count);
    STORE_RELAXED(p->used, in_use);
    return bytes;
}
