/* A thread that purges idle memory while the program sleeps. It exists only if the program asks for
 * it, and a forked child starts without one. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Does the thread's work in the caller: purges what has been idle for long enough. */
void background_run_once(void);

bool background_is_running(void);

/* How often the thread has woken. */
uint64_t background_runs(void);

/* False if no thread can be started. */
bool background_start(void);

/* Returns when the thread has ended, so that the program may then do what needs it to be alone. */
void background_stop(void);

/* After the purge period has changed. */
void background_wake(void);
