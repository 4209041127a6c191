/* Predicts how full each kind of lock would be if every thread had a core. */
#pragma once

#include <stddef.h>

/* A thread makes at most so many in each of several passes. */
void prediction_print(size_t most_allocations);
