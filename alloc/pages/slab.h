/* Memory for the heap's own records. It is never given back: each type keeps its own spares. */
#pragma once

#include "alloc/sys/lock.h"

/* Zeroed and aligned to a cache line, or NULL. For records of a few KiB at most. */
void *meta_alloc(size_t size);

void meta_visit_slabs(span_visitor *visit, void *context);
lock *meta_lock(void);
