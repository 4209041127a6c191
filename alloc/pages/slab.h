/* Memory for the heap's own descriptors. It never goes back to the OS. */
#pragma once

#include "alloc/sys/lock.h"

/* Zeroed and aligned to a cache line, or NULL. It lies on the caller's node, unless it was freed
 * before. */
void *slab_alloc(size_t size);

/* Keeps a record of at most this size for the next of its size. */
#define SLAB_FREE_MAX 512
void slab_free(void *record, size_t size);

void slabs_visit(span_visitor *visit, void *context);
lock *slab_lock(void);
