/* Allocation that reaches every path of a heap: all sizes, and frees of other threads' blocks. */
#pragma once

#include <stdint.h>

/* Replaces some blocks of a table that all threads share. */
void churn_a_while(uint64_t *seed);

/* Does so on this thread, and then on a new one. */
void churn_here_and_in_a_new_thread(void);

/* Keeps a few threads churning until churn_stop. Between rounds they call `also`, if given. */
void churn_start(void (*also)(void));
void churn_stop(void);
