/* Memory that can be had while a lock is held. */
#pragma once

#include <stddef.h>

/* Call before the first memory_alloc. */
void memory_start(void);

/* Like calloc, but runs no finalizer, which might want that lock. Release the block with free. */
void *memory_alloc(size_t count, size_t size);
