/* When leaks are reported or profiles written: at exit, on an interval, and on request. */
#pragma once

#include "gc/inspect/leaks.h"

/* From the constructor, under ROOST_GC=leaks or ROOST_PROFILE. */
void triggers_start(void);

/* Makes the last report, for a process that ends without its exit handlers, and gives the status
 * to end with. */
int trigger_abrupt_exit(int status);

/* For our thread, whose roots start at `stack_pointer`. After the last report they make none. */
void trigger_interval(void *stack_pointer);
leak_verdict trigger_request(leak_format format, void *stack_pointer, text_buffer *text);
