/* Makes the inspector's reports, one at a time. The caller's roots start at `stack_pointer`. */
#pragma once

#include "gc/inspect/leaks.h"

/* After the last report, these make none. */
void reporter_on_interval(void *stack_pointer);
leak_verdict reporter_on_request(leak_format format, void *stack_pointer, text_buffer *text);

/* Makes the last report if that has not been done, with the statistics after it. */
leak_verdict reporter_finish(void *stack_pointer);

void reporter_after_fork_in_child(void);
