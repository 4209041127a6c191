/* While threads hold much between them, one that pauses for a few milliseconds loses its caches and
 * pages. So a pool of workers holds what its busy ones need, however many there are. */
#pragma once

#include "alloc/sys/base.h"

/* Takes a look if they do, and keeps watching for a while. It is for a pass of the scavenger. */
void idle_watch_look(uint64_t now_ms);

/* Takes the next look if that is due. */
void idle_watch_continue(uint64_t now_ms);
