/* One collection, from stopping the world to setting the next budget. */
#pragma once

#include "gc/collect/pace.h"
#include "gc/mark/mark.h"
#include "gc/roots/objects.h"

/* In the order in which they come. */
typedef enum {
    PHASE_START,
    PHASE_STOPPING,
    PHASE_STOPPED,
    PHASE_MARKING,
    PHASE_MARKED,
    PHASE_RESUMING,
    PHASE_RESUMED,
    PHASE_RECLAIMING,
    PHASE_RECLAIMED,
    PHASE_END,
} collection_phase;

/* How the layers above take part. Any may be NULL. All are called on the thread that collects,
 * with the collector's lock held unless they say otherwise. Before PHASE_RESUMED the loader's list
 * may be held too, and from PHASE_STOPPED to PHASE_RESUMING the spaces are. */
typedef struct {
    bool (*may_collect)(bool requested);
    void (*on_phase)(collection_phase phase);
    data_filter *wants_static_data;

    /* Follows every PHASE_START, before any stack is looked at. If the collection has had to be
     * skipped, the world is running, mark_in_progress is false and marking does nothing. */
    void (*mark_roots)(marker *m);

    /* All that lives on is marked, and weak links to the rest are cleared. `in_cycle` is a block
     * that its own finalizer keeps, or NULL. */
    void (*before_sweep)(marker *m, void *in_cycle);

    /* These two hold no lock, and may allocate or never return. */
    void (*after_collection)(void);
    void *(*out_of_memory)(size_t size);
} collection_hooks;

/* Set once the program uses the collector's own API. */
extern INTERNAL _Atomic(const collection_hooks *) collection_client;

/* Called with the world stopped, once the states tell which blocks are free. May be NULL; set it
 * under the collector's lock. */
extern INTERNAL void (*collection_after_sweep)(void);

/* Collects a part of the heap at a time; see gc/caterpillar. Called with the world stopped. */
typedef struct {
    /* Follows mark_begin. If it gives false the collection is a whole one, and only `end` follows.
     */
    bool (*begin)(bool must_be_whole);
    void (*finish_marking)(marker *m);
    void (*sweep)(marker *m, collection_result *result); /* before mark_end */
    void (*end)(collection_result *result);
} partial_collector;

/* May be NULL; set it under the collector's lock. */
extern INTERNAL _Atomic(const partial_collector *) collection_in_parts;

typedef enum {
    COLLECT_DUE,       /* one by another thread will do, and it may be partial */
    COLLECT_STARVING,  /* one by another thread will do if it is whole */
    COLLECT_A_LITTLE,  /* the program asks, and it may be partial */
    COLLECT_REQUESTED, /* the program asks for a whole one */
} collection_cause;

/* How compaction takes part. */
typedef struct {
    /* Whether this collection may move blocks. It then stops every thread, and pins as it marks. */
    bool (*is_wanted)(void);
    void (*on_failure_to_stop)(void); /* the collection then goes on, and moves nothing */

    /* Between marking and sweeping, in a whole collection. Gives the bytes of the pages that it has
     * added. */
    size_t (*compact)(void);
} compaction_hooks;

/* NULL until the program makes a type; set it under the collector's lock. */
extern INTERNAL const compaction_hooks *collection_compactor;

/* Collects for a registered thread whose registers are saved above `stack_pointer`, and says
 * whether there has been a collection since the call. */
bool collect_from(void *stack_pointer, collection_cause cause);

/* The same for any caller. */
bool collect_now(void);
bool collect_a_little(void);

/* Sets aside what a collection needs, while there is still memory for it. */
bool collect_prepare(void);

/* The marker of the thread that holds the collector's lock; NULL when out of memory. */
marker *collect_marker(void);
