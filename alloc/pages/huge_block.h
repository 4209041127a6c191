/* Regions that are one block. The caller does not have the pool's lock. These count what is pooled
 * or unmapped, and leave it to the caller to count what is in use. */
#pragma once

#include "alloc/pages/pool_order.h"

/* These take the shard's mapping lock. The first two give NULL if they cannot serve. */
region *huge_block_reuse(shard *s, pool_order *order);
region *huge_block_map(shard *s, pool_order *order);
void huge_block_keep(region *r);

/* It may move. `entered` is how much of it the page map must cover. */
bool huge_block_resize(region *r, size_t bytes, size_t entered);

/* These need that lock. */
void huge_block_unmap(region *in_use);

/* Unmaps pooled ones until `bytes` have gone, and says how much it was. */
size_t huge_blocks_unmap_spares(shard *s, size_t bytes);
