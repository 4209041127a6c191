/* What the modes that trace malloc's blocks share. Such blocks are always zeroed. */
#pragma once

#include "alloc/thread/pulse.h"
#include "gc/collect/allocate.h"
#include "gc/collect/pace.h"
#include "gc/heap/metadata.h"
#include "gc/heap/space.h"
#include "preload/slow_paths.h"

/* The thread's recently freed blocks, or NULL if the request cannot be served quickly, or if it
 * is time to look at the clock. */
ALWAYS_INLINE recent_stack *recent_blocks_for(size_t size, size_t alignment)
{
    bool is_plain = likely(size < SMALL_MAX) && likely(alignment == 0);
    return is_plain && likely(--thread_pulse.countdown >= 0) ? thread_cursors->recent : NULL;
}

/* It may collect. From its first block on, the thread keeps recent ones. */
static inline void *allocate_traced(size_t size, size_t alignment)
{
    void *b = gc_allocate_slowly(size, KIND_NORMAL, PAST_THE_END, alignment, ON_FAILURE_NULL);
    recent_stack *recent = thread_cursors->recent;
    if (unlikely(!recent) && b)
        thread_cursors->recent = metadata_alloc_zeroed(RECENT_CLASSES * sizeof(recent_stack));
    else if (b && size < class_sizes[RECENT_CLASSES - 1])
        recent[class_of(size + PAST_THE_END)].overflows = 0;
    return b;
}

/* False if the block must be freed in the ordinary way. */
ALWAYS_INLINE bool keep_as_recent(const page *p, void *address)
{
    recent_stack *recent = thread_cursors->recent;
    return likely(p->kind == KIND_NORMAL) && likely(recent) &&
           page_is_local_to(p, thread_cursors->home) && recent_push(recent, p, address);
}

/* Follows when that has failed. In a spike that is being freed, each block that the thread kept
 * would keep a page. */
static inline void free_beyond_recent(page *p, void *address)
{
    recent_stack *recent = thread_cursors->recent;
    recent_stack *stack = recent && p->size_class < RECENT_CLASSES ? &recent[p->size_class] : NULL;
    if (stack && stack->overflows < BULK_FREES && ++stack->overflows == BULK_FREES)
        cursors_free_recent(stack);
    space_free(p, address);
}

/* As alloc_resize_large. A huge block is given room to grow, as each change rewrites the map. */
static inline void *resize_traced_in_place(page *p, size_t size)
{
    size_t needed = size + PAST_THE_END;
    if (p->kind != KIND_NORMAL || size >> ADDRESS_BITS ||
        !pace_within_limit(space_bytes() + excess(needed, p->bytes)))
        return NULL;
    size_t roomy = alloc_size_for_growth(p->block_size, needed);
    return space_resize_large(p, roomy) ?: roomy > needed ? space_resize_large(p, needed) : NULL;
}
