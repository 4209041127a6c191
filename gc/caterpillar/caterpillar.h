/* Caterpillar collection: each pause collects the new blocks, and does a slice of a major
 * collection of the oldest loops. */
#pragma once

#include "alloc/sys/base.h"

/* Turns it on, if it is not. If the kernel cannot tell which pages are written to, it says so once
 * and stays off. */
void caterpillar_start(void);

/* Turns it on if ROOST_PAUSE_MS asks. */
void caterpillar_follow_settings(void);

bool caterpillar_is_on(void);

/* Whether a major collection is under way. */
bool caterpillar_is_busy(void);

/* Written under the collector's lock. */
typedef struct {
    _Atomic uint64_t minor, major, whole_heap_marks;
} caterpillar_counts;

extern INTERNAL caterpillar_counts caterpillar_history;
