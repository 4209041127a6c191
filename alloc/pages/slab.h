/* Memory for the heap's own descriptors. It is never given back: each type keeps its own spares. */
#pragma once

#include "alloc/sys/lock.h"

/* Zeroed and aligned to a cache line, or NULL. For descriptors of a few KiB at most. */
void *slab_alloc(size_t size);

void slabs_visit(span_visitor *visit, void *context);
lock *slab_lock(void);
