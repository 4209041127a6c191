/* A home is where pages come from and return to: a NUMA node, a thread, or the whole process. */
#pragma once

#include "alloc/pages/region.h"
#include "alloc/sys/list.h"
#include "alloc/sys/lock.h"

/* A home's figures for LPS, in bytes. */
typedef struct {
    size_t used;   /* u(i): pages in use by its threads, whichever pool they came from */
    size_t peak;   /* max u(i) */
    size_t pooled; /* dirty memory in its pool */
} home_usage;

/* Busy threads of one home take new memory from separate regions, and look there first for pooled
 * pages, which are then still in their own cache. Shard 0 is every thread's, on small pages. */
#define SHARDS      10
#define SHARD_APART (SHARDS - 1) /* which no thread is given */

/* No region before `from` has a run of `bytes`, of the sort that is searched for. */
typedef struct {
    region *from; /* or NULL */
    size_t bytes;
} search_hint;

/* Homes are never destroyed. */
typedef struct home {
    lock lock; /* guards the rest of this block, and its regions */
    list regions;
    search_hint fresh_search[SHARDS][ALIGNMENTS], pooled_search[ALIGNMENTS];
    list huge_blocks;       /* regions that are one block in use */
    list spare_huge_blocks; /* and those that are pooled */
    list spare_pages;       /* descriptors to reuse */
    list spare_regions;
    home_usage usage;
    home_usage published; /* what the ledger has been told */
    size_t borrowed;      /* the part of usage.used from other pools */
    size_t mapped;
    size_t unmapped;                          /* after use, and not yet made up for */
    size_t least_pooled, least_pooled_before; /* since the last ageing, and up to it */
    uint64_t last_return_ms;
    atomic_size_t longest_run; /* no pooled run is longer; read without the lock */

    _Alignas(CACHE_LINE) struct home *older; /* these are fixed once the home is listed */
    unsigned number;
    int node;                      /* or ANY_NODE */
    bool by_request;               /* serves roost_malloc_on_node, so neither lends nor borrows */
    struct heap *abandoned;        /* keeps the part-used pages that no thread owns */
    _Atomic(struct space *) space; /* the collector's, once it has pages here */
} home;

home *home_newest(void);

#define HOMES_FOR_EACH(h) for (home * (h) = home_newest(); (h); (h) = (h)->older)

/* The lock under which homes are created. */
lock *home_registry_lock(void);

/* Adds a home that is ready for use. It needs that lock. */
void home_enlist(home *h);
