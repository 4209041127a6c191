/* The old generation: a queue of loops, each a bounded set of pages. A page joins one when a block
 * of it first survives, and stays in it, so that summaries of pointers between loops stay true. It
 * is the loop that goes to the back of the queue, once it has been collected.
 *
 * All of this changes only in a pause, but that a page's own chunks follow it under its space's
 * lock. */
#pragma once

#include "gc/heap/metadata.h"
#include "gc/heap/traced.h"

#define LOOPS_MAX  64
#define CARD_SIZE  (4 * KIB)
#define CHUNK_SIZE (16 * CARD_SIZE)
#define ALL_CARDS  UINT16_MAX

typedef uint64_t loop_set;
typedef uint16_t card_set;

/* Most pages are one chunk; a longer one has several, side by side. */
typedef struct {
    page *page;       /* NULL once it has been released */
    loop_set summary; /* the loops that it points into, but from cards that are written or stale */
    size_t live;      /* a page's first chunk has its bytes in use, as of the last sweep */
    uint32_t place;   /* among the chunks of its page */
    card_set written; /* may have changed since the last pause */
    card_set stale;   /* have changed since the summary took them in */
    uint8_t granules; /* its length */
    uint8_t loop;
    bool holds_pointers;
    bool tracked;   /* the kernel reports writes; otherwise each pause takes it for written */
    bool condemned; /* by the major collection under way */
    uint8_t heat;   /* how much it has been written to of late */
    uint8_t rest;   /* pauses to go before it is tracked */
    uint8_t waited; /* for its neighbours, after that */
} chunk;

typedef struct {
    size_t page_bytes, live;
} loop;

typedef struct {
    vector chunks;
    loop loops[LOOPS_MAX];
    uint8_t queue[LOOPS_MAX]; /* the oldest first */
    unsigned loop_count;
    uint8_t filling; /* the loop that pages join */
    size_t page_bytes, live_scanned, live_atomic;
} old_generation;

extern INTERNAL old_generation old;

static inline chunk *chunk_at(size_t index)
{
    return (chunk *)old.chunks.items + index;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `c` is declared */
#define CHUNKS_FOR_EACH(c)                                                                         \
    for (chunk *c = old.chunks.items; c && c < chunk_at(old.chunks.count); c++)
#define PAGE_CHUNKS_FOR_EACH(c, p)                                                                 \
    for (chunk *c = chunk_of(p), *c##_end = c + chunk_count(p); c < c##_end; c++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* The first chunk of a page that is in a loop. */
static inline chunk *chunk_of(const page *p)
{
    return chunk_at(p->first_chunk - 1U);
}

static inline size_t chunk_count(const page *p)
{
    return round_up(p->bytes, CHUNK_SIZE) / CHUNK_SIZE;
}

static inline span chunk_span(const chunk *c)
{
    char *start = c->page->start + c->place * CHUNK_SIZE;
    return span_overlap((span){start, start + CHUNK_SIZE}, page_span(c->page));
}

/* Removes the first run of cards from a set that has some, and gives its addresses. */
span chunk_take_run(const chunk *c, card_set *cards);

/* Enters a page in the loop that is filling; false when out of memory. */
bool loops_admit(page *p);

void loops_set_live(const page *p, size_t live);

/* Takes account of the pages that have been released. It may move chunks. */
void loops_tidy(void);

/* The `count` oldest loops, which then go to the back of the queue. */
loop_set loops_rotate(unsigned count);
