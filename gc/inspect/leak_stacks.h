/* The parts of stacks that hold nothing live, where an old pointer would hide a leak. A collection
 * scans them, since its mistakes are fatal; a report's only mislead. */
#pragma once

#include "gc/mark/mark.h"
#include "gc/threads/position.h"

/* From the constructor: finds where glibc keeps its threads. */
void dead_stacks_start(void);

void dead_stacks_after_fork_in_child(void);

/* Leaves them out of the roots that process_roots_find has found, and marks from any registers
 * that were saved there. */
void dead_stacks_leave_out(marker *m, const thread_position *own);

/* Inside an exit handler, where the stack of the caller of exit starts, with its registers. */
char *stack_above_exit(char *stack_pointer);
