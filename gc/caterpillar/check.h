/* ROOST_PAUSE_CHECK: each partial collection is compared with a full mark from the same roots. For
 * a pause. */
#pragma once

#include "gc/mark/mark.h"

/* Sets the states aside, so that the roots start a full mark. False when out of memory, and then
 * the next two do nothing and give false, as they do if it was not called. */
bool check_begin_full_mark(void);

/* Ends it, brings the states back, and marks the same roots again with these states condemned. */
bool check_finish_full_mark(marker *m, state_mask condemned);

/* Aborts if a block that the full mark reached is still condemned. */
void check_against_full_mark(void);

/* At the end of every pause. */
void check_remember_cards(void);
