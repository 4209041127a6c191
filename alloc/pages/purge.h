/* When pooled memory goes back to the OS. The decision is made whenever a page is taken or
 * returned, and by the scavenger's clock. Callers hold no home's lock. */
#pragma once

#include "alloc/pages/home.h"
#include "alloc/pages/region.h"

/* After a page has returned to `h`. */
void purge_after_return(home *h, uint64_t now_ms);

/* Between these two, the calling thread's returns purge nothing. That makes one purge of many, and
 * keeps it off the deepest paths through the stack. */
void purge_put_off(void);
void purge_catch_up(void);

/* After `user` has taken new memory from the OS. */
void purge_after_expansion(home *user, const run_history *history);

/* Purges memory that has been idle for ROOST_PURGE_MS. */
void purge_by_age(uint64_t now_ms);

/* The collector is sure to want this much back before its next collection. */
void purge_spare_for_collector(size_t bytes);

/* ROOST_PURGE_MS, unless the program has changed it: a time, or PURGE_NEVER. */
uint64_t purge_period_ms(void);
void purge_set_period(uint64_t period_ms);

/* Gives the bytes that went, which are fewer only if the pools had no more. */
size_t purge_at_least(size_t bytes);

void purge_everything(void);

lock *purge_lock(void);
