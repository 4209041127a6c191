/* When leaks are reported or profiles written: at exit, on an interval, and on request. */
#pragma once

#include "alloc/sys/output.h"

/* From the constructor, in a mode that inspects. */
void triggers_start(void);

/* After output_before_sandbox, with its result: holds the files that the reports need. True if the
 * background thread needs them too, and so must be replaced: it has its own descriptors. */
bool trigger_before_sandbox(file_creation creation, bool output_holds_more);

/* Makes the last report, for a process that ends without its exit handlers, and gives the status
 * to end with. */
int trigger_abrupt_exit(int status);
