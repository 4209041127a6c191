/* Making types. */
#pragma once

#include "gc/heap/precise.h"

bool type_is_valid(size_t size, const size_t *offsets, size_t count);

/* Takes offsets in any order, and repeated. `name` may be NULL. Gives NULL when out of memory. */
const roost_type *type_create(const char *name, size_t size, const size_t *offsets, size_t count);
