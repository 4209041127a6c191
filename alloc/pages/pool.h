/* A home's pool: the free memory in its regions. Every function needs the home's lock. */
#pragma once

#include "alloc/pages/home.h"
#include "alloc/pages/region.h"
#include "alloc/sys/vm.h"

/* A larger page is a huge block, with a mapping of its own. */
#define POOLED_PAGE_MAX (REGION_MAX / 2)

/* A small int that is stored over half of an old pointer makes a word that points near a multiple
 * of 4 GiB. glibc leaves one below main. */
#define HALF_WORD_RANGE ((size_t)1 << 32)
#define SMALL_NUMBERS   (64 * KIB)

typedef struct {
    size_t bytes;     /* whole granules; whole extents for a huge block */
    size_t alignment; /* a power of two, or 0 */
    bool dense;       /* new memory should be on huge pages */
    bool zeroed;      /* will be cleared, which would make a pooled huge block resident */
    unsigned shard;   /* the thread's */
} pool_order;

static inline bool needs_own_mapping(size_t bytes, size_t alignment)
{
    return bytes > POOLED_PAGE_MAX || alignment > EXTENT_SIZE;
}

/* These give a descriptor with only start, bytes and region set, or NULL. pool_reuse takes only
 * memory that we hold; pool_expand may take more from the OS, which the caller has reserved. */
page *pool_reuse(home *h, const pool_order *order, run_history *history);
page *pool_expand(home *h, const pool_order *order, run_history *history);

void pool_return(home *h, page *p);

/* Changes a page's length without copying; only a huge block may move. Growth is reserved.
 * `dense` says whether a huge block that grows should be on huge pages. */
bool pool_resize(page *p, size_t bytes, bool dense, run_history *history);

/* Gives about `bytes` back to the OS in pieces of `unit`, and says how much it was. */
size_t pool_purge(home *h, size_t bytes, size_t unit);

/* Purges the unused ends of huge pages. */
void pool_purge_beside_pages(home *h, bool even_if_growing);

/* Gives back address space that is purged and unused. */
void pool_shrink(home *h);

/* After mlockall. It needs no lock. */
void pool_expect_locking(void);
