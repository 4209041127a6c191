/* The scavenger takes back what is not in use. It has no thread, but runs in those that allocate,
 * one at a time. These are the steps that its passes share: see rounds.h, growth.h and trim.h.
 *
 * Only abandoned pages are punched, since no thread touches those without a lock. So a pass first
 * recalls pages from the heaps. Callers are outside their gates, and hold no lock of a heap. */
#pragma once

#include "alloc/pages/page_queues.h"
#include "alloc/sys/lock.h"

/* A pass holds the scavenger's lock. */
void scavenger_begin(void);
bool scavenger_try_begin(void);
void scavenger_end(void);

lock *scavenger_lock(void);

/* ---- During a pass */

/* Gives the new one. */
epoch scavenger_advance_epoch(void);

/* Sends each heap a recall, and empties the outboxes and page caches. */
void scavenger_recall_from_all(unsigned what);

void scavenger_punch_abandoned(punch_order *order);

/* The holder of a service's turn must leave traced pages alone, as their locks come before it. */
typedef enum { UNTRACED_PAGES, ALL_PAGES } scavenge_scope;

/* Gives the OS all that holds no block, and ends the pass. False if a thread that was in the
 * middle of a call has kept some. */
bool scavenge_everything_and_end(scavenge_scope scope);

/* ---- After one, since the spaces' locks come first */

/* The collector's pages, which lie in a higher layer. */
typedef struct {
    void (*punch)(punch_order *order);
    size_t (*nearly_empty_bytes)(void); /* takes no lock */
} traced_page_source;

void scavenger_add_traced_pages(const traced_page_source *source);
void scavenger_punch_traced(punch_order *order);
size_t scavenger_traced_nearly_empty(void);
