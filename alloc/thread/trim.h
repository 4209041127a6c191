/* The scavenger's pass on request, or before an allocation fails. */
#pragma once

#include "alloc/thread/scavenger.h"

#define MOST_RELIEFS 8 /* for one allocation */

/* Gives the OS all that holds no block, from every thread; says whether there was any. */
bool alloc_trim(void);

/* Gives back unused address space too. Says whether it is worth doing again, should an allocation
 * of `bytes` still fail: other threads may take the room that it makes. */
bool alloc_relieve(scavenge_scope scope, size_t bytes);
