/* Starts the collections that other ranks are waiting for. The collector goes by what this rank
 * allocates, but a proxy of a few bytes may keep any amount of memory elsewhere. */
#pragma once

#include <stdatomic.h>

#include "gc/remote/directory.h"

typedef struct {
    uint64_t wall_ns, cpu_ns;
} collection_cost;

/* For one thread at a time. */
typedef struct {
    /* As of the last whole collection, whoever started it. */
    uint64_t ended_ns;
    uint64_t collections;
    uint64_t exported, released;

    /* Of the last two that we started. */
    collection_cost last, before_last;
    bool unfinished; /* the last is incremental, and has steps to go */

    _Atomic uint64_t forced; /* any thread may read this */
} collection_trigger;

void collection_trigger_start(collection_trigger *trigger);

bool collection_trigger_is_due(collection_trigger *trigger, directory_gauges now);

/* Collects, or under a pause target does a step of that. Finalizers may run. */
void collection_trigger_collect(collection_trigger *trigger, directory_gauges now);
