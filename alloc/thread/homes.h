/* Makes homes and shards, and shares the shards out among threads. These all give NULL when out of
 * memory. */
#pragma once

#include "alloc/pages/home.h"

/* A new home's first shard. */
shard *home_create(int node);

/* The shard with the fewest threads in the home for a thread on that node, or ANY_NODE. */
shard *shard_join(int node);
void shard_leave(shard *s);

/* In the node's home for roost_malloc_on_node, the counterpart of a thread's own shard. */
shard *shard_for_requests(int node, const shard *own);

/* The one of a home that no thread joins. */
shard *shard_apart(home *h);

/* Has homes made as for a machine with so many CPUs. */
void homes_expect_cpus(unsigned count);
