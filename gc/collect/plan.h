/* The scope and extent of a collection and whether it moves, decided before the world stops. */
#pragma once

#include "gc/hooks.h"
#include "gc/mark/mark.h"

typedef enum {
    COLLECT_DUE,       /* one by another thread will do, and it may be partial */
    COLLECT_STARVING,  /* one by another thread will do if it is whole */
    COLLECT_A_LITTLE,  /* the program asks, and it may be partial */
    COLLECT_REQUESTED, /* the program asks for a whole one */
} collection_cause;

/* Where the roots are. */
typedef enum {
    SCOPE_CLIENT,  /* static data and the registered threads of a program written for a collector */
    SCOPE_PROCESS, /* every thread, and all that the process has written to */
} root_scope;

/* Once made, a plan can only fall back, when the stop shows that it cannot be kept: from moving to
 * not, if a thread does not stop, and from partial to whole, if a write may have been missed. */
typedef struct {
    root_scope scope;
    collection_extent extent;
    const compaction_hooks *compaction; /* NULL unless blocks may move; then the extent is whole */
    const partial_hooks *partial;       /* if set, it is told of a whole collection too */
    const client_hooks *client;         /* never NULL */
} collection_plan;

/* It is the same for every collection, and is needed first: it decides how the locks are taken. */
root_scope plan_scope(void);

/* Needs the collector's lock. */
collection_plan plan_collection(collection_cause cause, const client_hooks *client);

/* For a mark that frees nothing, and that the client does not hear of. */
collection_plan plan_inspection(void);

/* What counts as a reference under the plan, for mark_begin. */
reference_rules plan_rules(const collection_plan *plan);
