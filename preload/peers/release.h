/* Giving memory back when a program asks. */
#pragma once

#include "alloc/sys/base.h"

/* Returns the calling thread's cached blocks to their pages, and its empty pages to their pools. */
void release_thread_caches(void);

/* Purges this much, or else all that there is. */
void release_at_least(size_t bytes);

/* Sets how long memory may be idle: a time, or PURGE_NEVER. With 0, all of it goes now. */
void release_set_period(uint64_t period_ms);
