/* What a program must know when its door may be GC_malloc. Roost finds threads by itself, but a
 * preloaded libgc has to be told of each. With malloc, these do nothing. */
#pragma once

#include <stdbool.h>

#include "tests/support/worker.h"

bool door_is_collected(void);

/* Call it on the main thread, before the others start. */
void collector_expect_threads(void);

/* Runs a job on a new thread of ours, with that thread known to the collector meanwhile. */
void collector_run_registered(void (*job)(size_t), size_t argument);

/* A worker on the node that nodes_cpu_for gives this index, known to the collector for life. */
worker *registered_worker_start(size_t index);
void registered_worker_stop(worker *self);
