/* A thread looks at the clock once in so many allocations: seldom while they come quickly, and at
 * nearly each when they are rare. So time passes for the heap without a thread of its own. */
#pragma once

#include "alloc/thread/heap.h"

typedef struct {
    int stride;       /* calls from the last beat to the next */
    int countdown;    /* for traced blocks, which pass no gate */
    uint64_t beat_ms; /* when the last one was */
} pulse;

extern INTERNAL THREAD_LOCAL pulse thread_pulse;

/* Reads the clock, and gives the calls to let pass before the next beat. */
int pulse_beat(void);

/* Brings the next beat near. A thread that frees a lot may be about to go quiet. */
void pulse_quicken(void);
