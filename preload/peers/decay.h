/* jemalloc's decay times, in milliseconds. That of the whole heap is our purge period. */
#pragma once

#include "alloc/sys/base.h"

bool decay_is_valid(int64_t ms);

int64_t decay_ms(size_t arena);

/* False if the time is not valid. */
bool decay_set(size_t arena, int64_t ms);
