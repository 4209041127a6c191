/* Counts the locks and atomic writes that a thread needs for a million allocations, as the number
 * of threads grows. */
#pragma once

#include <stddef.h>

/* Each thread makes at least `allocations`. */
void counts_print(size_t allocations);
