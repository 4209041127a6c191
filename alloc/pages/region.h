/* A region is one mapping from the OS, with one home. Either pages are cut from it, or it is a
 * single huge block. Its home's lock guards every field that changes. */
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
    list_link link;                          /* in a list of its pool */
    uint16_t longest[RUN_SORTS][ALIGNMENTS]; /* no run that starts so aligned is longer */
    bool is_huge_block;                      /* then it has no runs */
    uint8_t shard;                           /* any but 0 is meant for huge pages */
    bool has_grown;                          /* clean memory has been taken lately */
    atomic_bool had_advice;        /* a bit of `with_advice` has been set; read without the lock */
    atomic_bool keeps_small_pages; /* the program has asked for them somewhere; the same */
    struct home *home;
    char *base;        /* of granule 0 */
    size_t first, end; /* the granules that are mapped */
    size_t frontier;   /* no granule from here on has been used */
    size_t serial;     /* its place in the pool's list */
    uint64_t
        advised_extents; /* where the kernel is asked for huge pages; a huge block has one bit */
    size_t next_to_collapse; /* an extent; see collapse.h */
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

/* The lowest run of `count` granules at a multiple of `alignment` granules, or NO_RUN. */
size_t region_find(region *r, run_sort sort, size_t count, size_t alignment);

bool region_is_free(const region *r, size_t from, size_t count);
run_history region_take(region *r, size_t from, size_t count);
void region_give(region *r, size_t from, size_t count);

/* Purges about `bytes` of dirty memory from the top down, in aligned pieces of `unit` bytes that
 * are wholly free. Gives the bytes that stopped being dirty. */
size_t region_purge(region *r, size_t bytes, size_t unit);

/* The same for the OS pages within one free run. */
size_t region_purge_run(region *r, size_t from, size_t count);

/* A huge page makes clean granules resident too. This purges those. */
void region_purge_beside_pages(region *r);

/* Asks for huge pages in the extents that the range touches, or no longer does. In a huge block,
 * it must be all of it. */
void region_advise(region *r, span range, bool wanted);

/* Before a range is purged, lest khugepaged fill it again. */
void region_break_huge_pages(region *r, span range);

/* Unmaps the free extents at both ends, which may be all of them, but stops at a dirty one unless
 * `even_dirty`. Gives the bytes that stopped being dirty. */
size_t region_shrink(region *r, bool even_dirty);

/* Checks the invariants, and gives the dirty bytes. */
size_t region_check(const region *r);
