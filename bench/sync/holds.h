/* Records how long each lock is held, and by whom. Only one thread may run at a time. */
#pragma once

#include "alloc/sys/base.h"

typedef struct {
    const void *mutex;
    uint64_t holds, held_ns, system_calls;
    size_t threads;          /* that have held it */
    uint64_t sum_of_squares; /* of each one's holds */
} lock_record;

/* The chance that two of its holds are by different threads. */
static inline double record_mixing(const lock_record *r)
{
    return 1 - (double)r->sum_of_squares / ((double)r->holds * (double)r->holds);
}

/* The real time for which threads have collected. */
uint64_t holds_collecting_ns(void);

/* Forgets all that was recorded. */
void holds_reset(void);

/* Records what the calling thread does from now on, under its index; or stops. */
void holds_watch(size_t thread);
void holds_unwatch(void);

void holds_visit(void visit(const lock_record *, void *context), void *context);
