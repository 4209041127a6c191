/* To-space is cluster pages in the order of their addresses, so positions in it compare as they do
 * in one stretch of memory. No object straddles two pages. Until they are entered they are not in
 * the page map, so a pointer into them never looks like one into from-space. */
#pragma once

#include "gc/heap/precise.h"
#include "gc/heap/space.h"

#define SMALL_OBJECT_MAX 256
#define EMPTY_HEAD       CACHE_LINE /* of each page; gc/heap/cursor.c says why */

typedef struct {
    page *page;
    char *end; /* of its objects, once the next page is begun */
} to_page;

/* The start of a copy, or the free pointer. */
typedef struct {
    to_page *in;
    char *at;
} to_position;

typedef struct {
    const home *home;
    space *space;       /* its first */
    size_t bytes;       /* of the objects that are to come */
    size_t bulky_bytes; /* of those above SMALL_OBJECT_MAX */
    size_t copied_bytes;
    to_page *pages;
    size_t page_count;
    to_position free;
    char *limit; /* of the page that is being filled */
} to_space;

/* Takes enough pages for the objects in any order. Whether or not it can, finish follows. */
bool to_space_reserve(to_space *to, unsigned kind_index);

/* Enters the pages that hold copies, and gives their bytes. The rest go back to the pool. */
size_t to_space_finish(to_space *to);

void to_space_turn_page(to_space *to);

ALWAYS_INLINE to_position to_page_start(to_page *in)
{
    return (to_position){in, in->page->start + EMPTY_HEAD};
}

ALWAYS_INLINE size_t to_slot_index(to_position position)
{
    return (size_t)(position.at - position.in->page->start) / BLOCK_ALIGNMENT;
}

/* Room for one object, which is marked. */
ALWAYS_INLINE to_position to_space_claim(to_space *to, size_t bytes)
{
    if (unlikely(bytes > (size_t)(to->limit - to->free.at)))
        to_space_turn_page(to);
    to_position claimed = to->free;
    page *p = claimed.in->page;
    size_t first = to_slot_index(claimed);
    size_t last = first + bytes / BLOCK_ALIGNMENT - 1;
    to->free.at += bytes;
    to->copied_bytes += bytes;
    cluster_ends(p)[last / 64] |= (uint64_t)1 << last % 64;
    block_move_in(&p->states[first]);
    return claimed;
}

/* Gives the end of the copy at a scan pointer, or NULL if that has caught up with the free one. */
ALWAYS_INLINE char *to_space_scan(const to_space *to, to_position *scan)
{
    if (scan->at == to->free.at)
        return NULL;
    if (unlikely(scan->at == scan->in->end))
        *scan = to_page_start(scan->in + 1);
    return scan->at + cluster_object_bytes(scan->in->page, to_slot_index(*scan));
}
