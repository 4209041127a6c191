/* One collection, from stopping the world to setting the next budget. */
#pragma once

#include "gc/collect/pace.h"
#include "gc/collect/plan.h"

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
