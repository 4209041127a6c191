/* A shard is a part of a home, with a pool, abandoned pages and traced pages of its own. Each of
 * the home's threads uses one, and turns to the others only for what that lacks. So threads that
 * run at the same time seldom want the same lock. */
#pragma once

#include "alloc/pages/region.h"
#include "alloc/sys/list.h"
#include "alloc/sys/lock.h"

/* A home may always have a few, and more as the machine has CPUs. */
#define FEW_SHARDS  8
#define MOST_SHARDS 256

/* In bytes. */
typedef struct {
    size_t used;   /* pages that its threads have taken, from whichever pool */
    size_t pooled; /* dirty memory in its pool */
} shard_usage;

/* No region before `from` has a run of `bytes`, of the sort that is searched for. */
typedef struct {
    region *from; /* or NULL */
    size_t bytes;
} search_hint;

/* Shards are never destroyed. */
typedef struct shard {
    lock lock; /* the pool's: it is never held for long, nor across a system call */
    shard_usage usage;
    shard_usage published;                    /* what the ledger has been told */
    list spare_pages;                         /* descriptors to reuse */
    size_t unmapped;                          /* after use, and not yet made up for */
    size_t least_pooled, least_pooled_before; /* since the last ageing, and up to it */
    uint64_t last_return_ms;
    atomic_size_t stock;       /* usage.pooled; this and the next three are read without the lock */
    atomic_size_t unused;      /* free bytes in its regions, dirty or clean */
    atomic_size_t longest_run; /* no pooled run is longer */
    _Atomic uint64_t last_take_ms; /* by its own threads, which write it without the lock too */
    search_hint fresh_search[2][ALIGNMENTS]; /* by whether the regions are dense */
    search_hint pooled_search[ALIGNMENTS];

    /* Whoever maps, unmaps, purges, advises or walks holds this throughout, and the other lock only
     * for moments. So a collection or a fork finds none of that half done. */
    lock mapping_lock;
    list regions;           /* changed under both locks */
    list huge_blocks;       /* regions that are one block in use */
    list spare_huge_blocks; /* and those that are pooled */
    list spare_regions;
    size_t mapped;
    struct huge_page_account *accounts; /* or NULL */

    _Alignas(CACHE_LINE) struct home *home; /* down to `abandoned`, fixed once it is listed */
    unsigned index;                         /* in its home */
    struct shard *older;                    /* among those of all homes */
    struct heap *abandoned;                 /* keeps the part-used pages that no thread owns */
    _Atomic(struct space *) space;          /* the collector's, once it has pages here */
    _Atomic(struct heap *) service;         /* roost_malloc_on_node's, in a home by request */
    unsigned threads;                       /* under the homes' registry's lock */
} shard;

/* A change below zero wraps round. It needs the pool's lock. */
static inline void shard_count_unused(shard *s, size_t change)
{
    STORE_RELAXED(s->unused, LOAD_RELAXED(s->unused) + change);
}

/* Tells the searches that the region may have more room. It needs the pool's lock. */
void shard_note_room(region *r);

/* Those of a home's shards that may have something that the others could use. A shard joins or
 * leaves under the lock that guards that thing. It leaves only when another has looked in vain, so
 * busy threads do not keep writing here. */
typedef struct {
    _Atomic uint64_t words[BITMAP_WORDS(MOST_SHARDS)];
} shard_set;

static inline bool shard_set_has(const shard_set *set, const shard *s)
{
    return LOAD_RELAXED(set->words[s->index / 64]) >> s->index % 64 & 1;
}

static inline void shard_set_add(shard_set *set, const shard *s)
{
    if (likely(shard_set_has(set, s)))
        return;
    TALLY(atomic_writes);
    set->words[s->index / 64] |= UINT64_C(1) << s->index % 64;
}

static inline void shard_set_remove(shard_set *set, const shard *s)
{
    TALLY(atomic_writes);
    set->words[s->index / 64] &= ~(UINT64_C(1) << s->index % 64);
}

/* The first index from `from` on that is in the set, or MOST_SHARDS. */
static inline size_t shard_set_next(const shard_set *set, size_t from)
{
    for (size_t at = from; at < MOST_SHARDS; at = round_down(at, 64) + 64) {
        uint64_t members = set->words[at / 64] >> at % 64;
        if (members)
            return at + (size_t)__builtin_ctzll(members);
    }
    return MOST_SHARDS;
}
