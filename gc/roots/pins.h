/* The blocks that the program has pinned. They are roots, and ambiguous ones, so they stay where
 * they are. Every function needs the collector's lock. */
#pragma once

#include "gc/mark/mark.h"

/* These take any address. */
void pins_add(const void *address);
void pins_remove(const void *address);

void pins_mark(marker *m);
