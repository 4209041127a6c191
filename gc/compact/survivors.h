/* The precise blocks that marking has left alive. The world is stopped. */
#pragma once

#include "gc/compact/evacuate.h"

/* Of the blocks that can move. */
typedef struct {
    size_t scattered_bytes; /* where they were allocated */
    size_t clustered_bytes;
    size_t held_bytes; /* of the clustered ones, those that are left in their pages after all */
    size_t hole_bytes; /* around the clustered ones, in pages that a compaction would empty */
} survivor_figures;

/* Makes BLOCK_STAYING those of to->space that are pinned or too large, and clears the pins. The
 * rest are added to the figures, and to what to-space must hold. If `thrifty`, a cluster page that
 * cannot be emptied is left whole: its holes would be of no use, so the copies would be extra. */
void survivors_sort(to_space *to, survivor_figures *figures, bool thrifty);

/* Visits the precise blocks of a space that are in exactly this state. */
void survivors_visit(space *s, block_state state, void (*visit)(original, void *context),
                     void *context);

/* Leaves every state as the sweep expects it. */
void survivors_settle(space *s);
