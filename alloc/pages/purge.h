/* When pooled memory goes back to the OS. The decision is made whenever a page is taken or
 * returned, and by the scavenger's clock. Callers hold no shard's lock. */
#pragma once

#include "alloc/pages/home.h"
#include "alloc/pages/region.h"

/* After a page has returned to `s`. */
void purge_after_return(shard *s, uint64_t now_ms);

/* Between these two, the calling thread's returns purge nothing. That makes one purge of many, and
 * keeps it off the deepest paths through the stack. */
void purge_put_off(void);
void purge_catch_up(void);

/* After `user` has taken new memory from the OS. */
void purge_after_expansion(shard *user, const run_history *history);

/* Purges memory that has been idle for ROOST_PURGE_MS. */
void purge_by_age(uint64_t now_ms);

/* The collector is sure to want this much back before its next collection. */
void purge_spare_for_collector(size_t bytes);

/* See purge_period_ms. */
void purge_set_period(uint64_t period_ms);

/* Gives the bytes that went, which are fewer only if the pools had no more that could go. */
size_t purge_at_least(size_t bytes);

/* The same from one home, in pieces of `unit`. Its peak stands, since it may want them again. */
size_t purge_from_home(home *h, size_t bytes, size_t unit);

void purge_everything(void);

/* The child lacks any thread that was purging. */
void purge_after_fork_in_child(void);

lock *purge_lock(void);
