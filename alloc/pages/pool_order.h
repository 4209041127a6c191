/* What a pool is asked for. */
#pragma once

#include "alloc/pages/shard.h"

/* A larger page is a huge block, with a mapping of its own. */
#define POOLED_PAGE_MAX (REGION_MAX / 2)

typedef struct {
    shard *user;
    size_t bytes;      /* whole granules; whole extents for a huge block */
    size_t alignment;  /* a power of two, or 0 */
    bool dense;        /* new memory should be on huge pages */
    bool zeroed;       /* will be cleared, which would make a pooled huge block resident */
    bool is_tactful;   /* passes over another shard's pool while that is in demand */
    run_history found; /* set with the page */
} pool_order;

static inline bool needs_own_mapping(size_t bytes, size_t alignment)
{
    return bytes > POOLED_PAGE_MAX || alignment > EXTENT_SIZE;
}
