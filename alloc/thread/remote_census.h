/* Counts the remote memory in pages that are in use. Memory is remote if the kernel has it on
 * another node than that of the thread that took it. Where threads are homes, so is all that one
 * has borrowed from another, as in the LPS paper. */
#pragma once

#include <stddef.h>

/* Gives the total, and leaves each home's part in its `remote`. Callers hold no lock of ours. */
size_t remote_census_take(void);
