/* A home is where pages come from and return to: a NUMA node, a thread, or the whole process. */
#pragma once

#include "alloc/pages/shard.h"

/* Homes are never destroyed. */
typedef struct home {
    /* LPS's figures, as far as the shards have published them; see ledger.h. */
    atomic_size_t used; /* u(i) */
    atomic_size_t peak; /* max u(i) */

    _Alignas(CACHE_LINE) _Atomic uint64_t last_use_ms; /* when a page was taken or returned */
    _Atomic uint64_t gaining_since_ns; /* at other homes' cost, or 0 if it has lost pages since */
    atomic_size_t remote;              /* bytes, when they were last counted */
    size_t counted_remote;             /* so far, by the census that is under way */
    shard_set stocked;                 /* see stock.h */

    _Alignas(CACHE_LINE) struct home *older; /* these five are fixed once the home is listed */
    struct stock_row *stock_row;
    unsigned number;
    int node;                /* or ANY_NODE */
    bool by_request;         /* serves roost_malloc_on_node, so neither lends nor borrows */
    struct home *next_spare; /* a thread's, while it has none; under the registry's lock */
    _Atomic(shard *) shards[MOST_SHARDS]; /* each set once, and the first from the start */
    shard_set with_abandoned[CLASS_COUNT];
} home;

home *home_newest(void);
shard *shard_newest(void);

#define HOMES_FOR_EACH(h)  for (home * (h) = home_newest(); (h); (h) = (h)->older)
#define SHARDS_FOR_EACH(s) for (shard * (s) = shard_newest(); (s); (s) = (s)->older)

/* The lock under which homes and shards are created. */
lock *home_registry_lock(void);

/* These add one that is ready for use, and need that lock. */
void home_enlist(home *h);
void shard_enlist(shard *s);

/* Goes once round the shards in a set of its home, from `first` on, so that threads which search
 * at the same time start in different places. `previous` is NULL at the start. */
shard *shard_next_in(const shard_set *set, const shard *first, const shard *previous);

#define SHARDS_FOR_EACH_IN(s, set, first)                                                          \
    for (shard * (s) = NULL; ((s) = shard_next_in(set, first, s));)

/* Whether the shard is one of many, and its threads have taken a page just now. It then keeps a
 * little from the other shards: its threads would soon want that back, and all would end up at each
 * other's locks. */
bool shard_is_busy(const shard *s);

/* Some bytes for each shard beyond a home's first few, as their needs rise and fall apart. */
size_t slack_for_many_shards(void);

static inline void home_note_use(home *h, uint64_t now_ms)
{
    if (LOAD_RELAXED(h->last_use_ms) != now_ms)
        STORE_RELAXED(h->last_use_ms, now_ms);
}

/* Most processes have one, and are spared all questions of whose a page is. */
extern INTERNAL atomic_bool homes_are_several;

static inline bool page_is_borrowed(const page *p)
{
    return unlikely(LOAD_RELAXED(homes_are_several)) && p->region->shard->home != p->user->home;
}

/* Whether the page is one that this home's threads have taken, and lies on their node. */
static inline bool page_is_local_to(const page *p, const home *h)
{
    return likely(!LOAD_RELAXED(homes_are_several)) ||
           (p->user->home == h && p->region->shard->home->node == h->node);
}

/* How far to go for a page. A part-used page that was borrowed comes after a new local one. */
typedef enum { REACH_ANYWHERE, REACH_HOME } page_reach;

static inline page_reach first_reach(void)
{
    return LOAD_RELAXED(homes_are_several) ? REACH_HOME : REACH_ANYWHERE;
}
