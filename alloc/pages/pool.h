/* A shard's pool: the free memory in its regions. These take the locks that they need, and keep the
 * accounts of the pool and of the page's user. */
#pragma once

#include "alloc/pages/home.h"
#include "alloc/pages/pool_order.h"

/* These give a descriptor with only start, bytes, region and user set, or NULL. The first takes
 * only memory that we hold, from any shard of a home, starting with this one. The others may take
 * more, which the caller has reserved: from the regions that there are, or from a new mapping. */
page *pool_reuse_in_home(const shard *first, pool_order *order);
page *pool_expand(shard *s, pool_order *order);
page *pool_map(shard *s, pool_order *order);

void pool_return(page *p, uint64_t now_ms);

/* The same, but its memory goes back to the OS. A page with holes must take this way. */
void pool_return_purged(page *p);

/* Changes a page's length without copying; only a huge block may move. Growth is reserved. */
bool pool_resize(page *p, size_t bytes, run_history *history);

/* Gives about `bytes` back to the OS in pieces of `unit`, and says how much it was. */
size_t pool_purge(shard *s, size_t bytes, size_t unit);

/* Purges the unused ends of huge pages. */
void pool_purge_beside_pages(shard *s, bool even_if_growing);

/* Gives back address space that is purged and unused. */
void pool_shrink(shard *s);
