/* Stopping the world and finding its roots as a plan says, for collections and leak reports alike.
 * Every function needs the collector's lock, and with SCOPE_CLIENT the loader's list too. */
#pragma once

#include "gc/collect/plan.h"
#include "gc/threads/position.h"

/* False if the program's seccomp filter rules a stop out. This one needs no lock. */
bool world_may_stop(void);

/* If it cannot, it leaves nothing to undo. It takes compaction out of the plan if it can stop
 * enough threads to collect but not to move. */
bool world_stop(collection_plan *plan);

/* Follows mark_begin. `own` is where the caller's roots start. `prepare` is called once the blocks
 * that threads have claimed are safe, and before any stack is looked at. */
void world_mark_roots(const collection_plan *plan, marker *m, const thread_position *own,
                      void prepare(marker *m, void *context), void *context);

/* When marking is over: gives back to pages the descriptors that were changed for it. */
void world_restore_pages(void);

/* Lets the threads run. They cannot use the spaces until world_release. */
void world_resume(const collection_plan *plan);
void world_release(void);
