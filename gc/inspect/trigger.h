/* When leaks are reported or profiles written: at exit, on an interval, and on request. */
#pragma once

/* From the constructor, under ROOST_GC=leaks or ROOST_PROFILE. */
void triggers_start(void);

/* Makes the last report, for a process that ends without its exit handlers, and gives the status
 * to end with. */
int trigger_abrupt_exit(int status);
