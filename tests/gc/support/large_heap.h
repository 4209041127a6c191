/* A heap big enough to start the mark workers. */
#pragma once

#include "tests/gc/support/stage.h"

/* Permits parallel marking and collects a large live tree, which stays in the last root. */
void collect_large_heap(void);

/* The same, and expects that to have started a mark worker. Skips on a single CPU. */
void start_mark_workers(void);

/* An environment in which a CPU quota does not rule mark workers out. */
#define TWO_MARKERS .under = "GC_MARKERS=2 ROOST_MARKERS=2"
