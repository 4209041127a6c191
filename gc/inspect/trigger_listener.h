/* The background thread's part in reports: it waits for requests and for the interval. */
#pragma once

#include "alloc/sys/base.h"

/* Whether the settings call for reports while the program runs. */
bool listener_is_wanted(void);

/* Counts the interval from now. Call it before the process's first thread that listens. */
void listener_start_interval(void);

/* Readies the calling thread for REQUEST_SIGNAL, and gives it the name that the command looks for.
 */
void listener_begin(void);

/* Sleeps until REQUEST_SIGNAL comes, a report is due or clock_ns reaches `deadline_ns`, which may
 * be WAIT_FOREVER. It then makes any report that is called for. False if the thread cannot wait. */
bool listener_serve(uint64_t deadline_ns, void *stack_pointer);
