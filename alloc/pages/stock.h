/* Which shards and homes have pooled memory. There may be thousands that have none, and a search
 * must not visit those. */
#pragma once

#include "alloc/pages/home.h"

/* Gives a new home its number and its place here, under the registry's lock. False when out of
 * memory. */
bool stock_admit(home *h);

/* The shard has gained pooled memory. It needs its lock. */
void stock_announce(shard *s);

/* These take the locks of shards that turn out to have none. `previous` is NULL at the start. */
shard *stock_next_shard(const shard *first, const shard *previous);
home *stock_next_home(const home *previous);

/* Those of the home of `first`, from that one on. */
#define STOCKED_SHARDS_FOR_EACH(s, first)                                                          \
    for (shard * (s) = NULL; ((s) = stock_next_shard(first, s));)

#define STOCKED_HOMES_FOR_EACH(h) for (home * (h) = NULL; ((h) = stock_next_home(h));)

/* What a home has pooled, as its shards say without their locks. */
size_t stock_of(const home *h);
