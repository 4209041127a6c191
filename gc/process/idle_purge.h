/* The purging that must go on while the program makes no calls. */
#pragma once

#include <stdint.h>

/* Does what is due, and gives the milliseconds until it should be called again: PURGE_NEVER if only
 * a change of the purge period can bring more work. Any thread may call it, at any time. */
uint64_t idle_purge(void);
