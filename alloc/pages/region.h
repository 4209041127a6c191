/* A region is one mapping from the OS, in one shard. Either pages are cut from it, or it is a
 * single huge block. Nothing here makes a system call. */
#pragma once

#include "alloc/pages/bitmap.h"
#include "alloc/pages/page.h"
#include "alloc/sys/vm.h"

#define REGION_MAX      (64 * MIB)
#define REGION_GRANULES (REGION_MAX / GRANULE_SIZE)
#define EXTENT_GRANULES (EXTENT_SIZE / GRANULE_SIZE)
#define ALIGNMENTS      8 /* from a granule to an extent */
#define NO_RUN          SIZE_MAX

/* A free granule is dirty if it has been used since it was mapped or purged, and else all zeros. */
typedef enum { RUN_FREE, RUN_DIRTY, RUN_SORTS } run_sort;

typedef struct region {
    /* These are fixed, or change under the shard's mapping lock. */
    struct shard *shard;
    char *base;        /* of granule 0 */
    size_t first, end; /* the granules that are mapped; with runs, under the pool's lock too */
    size_t serial;     /* its place in the pool's list */
    uint64_t advised_extents;      /* where huge pages are asked for; a huge block has one bit */
    size_t next_to_collapse;       /* an extent; see collapse.h */
    bool is_huge_block;            /* then it has no runs */
    bool is_dense;                 /* is meant for huge pages */
    atomic_bool had_advice;        /* a bit of `with_advice` has been set; needs no lock */
    atomic_bool keeps_small_pages; /* the program has asked for them somewhere; the same */

    _Alignas(CACHE_LINE) list_link link; /* in a list of its shard */

    /* These change under the pool's lock. */
    uint16_t longest[RUN_SORTS][ALIGNMENTS]; /* no run that starts so aligned is longer */
    uint16_t withheld_from, withheld_end;    /* free granules that are being purged */
    atomic_bool has_grown;                   /* clean memory was taken lately; cleared without it */
    size_t frontier;                         /* no granule from here on has been used */
    uint64_t bits[RUN_SORTS][BITMAP_WORDS(REGION_GRANULES)];
    _Atomic uint64_t with_advice[BITMAP_WORDS(REGION_GRANULES)]; /* needs no lock; see advice.h */
    struct region *older; /* among all descriptors; it comes last, as it outlasts their reuse */
} region;

/* What taking a run found in it. */
typedef struct {
    size_t fresh;    /* bytes that were not dirty */
    size_t refaults; /* those of them that we had once and purged */
    span stale;      /* holds every dirty byte */
} run_history;

static inline span region_span(const region *r)
{
    return (span){r->base + r->first * GRANULE_SIZE, r->base + r->end * GRANULE_SIZE};
}

static inline size_t region_bytes(const region *r)
{
    return (r->end - r->first) * GRANULE_SIZE;
}

static inline size_t region_granule_of(const region *r, const char *address)
{
    return (size_t)(address - r->base) / GRANULE_SIZE;
}

static inline bool region_is_advised(const region *r, const char *address)
{
    size_t extent = r->is_huge_block ? 0 : (size_t)(address - r->base) / EXTENT_SIZE;
    return r->advised_extents >> extent & 1;
}

/* Which of the ALIGNMENTS a power of two of granules is. */
static inline size_t alignment_index(size_t granules)
{
    return (size_t)__builtin_ctzll(granules);
}

/* A zeroed descriptor, or NULL. It stays for ever in a list that can be read without a lock. */
region *region_new(void);
region *region_newest(void);

/* Makes all of a new region free. */
void region_open(region *r);

/* The rest needs the pool's lock. */

/* The lowest run of `count` granules at a multiple of `alignment` granules, or NO_RUN. */
size_t region_find(region *r, run_sort sort, size_t count, size_t alignment);

bool region_is_free(const region *r, size_t from, size_t count);
run_history region_take(region *r, size_t from, size_t count);
void region_give(region *r, size_t from, size_t count);

/* Cuts off the free extents at both ends, for the caller to unmap. That may be all of them, but it
 * stops at a dirty one unless `even_dirty`. Gives the bytes that stopped being dirty. */
size_t region_shrink(region *r, bool even_dirty);

/* Checks the invariants, and gives the dirty bytes. */
size_t region_check(const region *r);
