/* The roots of a program that knows nothing of the collector: all memory that it has written to,
 * outside the heap. Every thread is stopped. */
#pragma once

#include "gc/mark/mark.h"
#include "gc/threads/position.h"

/* False, having said why once, if the mappings cannot be read; nothing may be marked before. */
bool process_roots_find(void);

/* Takes a range out of those that were found. */
void process_roots_leave_out(span range);

/* Marks every block, having said why once, if it turns out that mappings_were_missed. */
void process_roots_mark(marker *m, const thread_position *own);

/* Call when marking is over. */
void process_roots_finish(void);
