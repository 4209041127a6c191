/* What the modes that trace malloc's blocks share. Such blocks are always zeroed. */
#pragma once

#include "gc/collect/allocate.h"
#include "gc/heap/metadata.h"
#include "gc/heap/space.h"
#include "preload/slow_paths.h"

/* The thread's recently freed blocks, or NULL if the request cannot be served quickly. */
ALWAYS_INLINE recent_stack *recent_blocks_for(size_t size, size_t alignment)
{
    return likely(size < SMALL_MAX) && likely(alignment == 0) ? thread_cursors->recent : NULL;
}

/* It may collect. From its first block on, the thread keeps recent ones. */
static inline void *allocate_traced(size_t size, size_t alignment)
{
    void *b = gc_allocate_slowly(size, KIND_NORMAL, PAST_THE_END, alignment, ON_FAILURE_NULL);
    if (unlikely(!thread_cursors->recent) && b)
        thread_cursors->recent = metadata_alloc_zeroed(RECENT_CLASSES * sizeof(recent_stack));
    return b;
}

/* False if the block must be freed in the ordinary way. */
ALWAYS_INLINE bool keep_as_recent(const page *p, void *address)
{
    recent_stack *recent = thread_cursors->recent;
    return likely(p->kind == KIND_NORMAL) && likely(recent) && recent_push(recent, p, address);
}
