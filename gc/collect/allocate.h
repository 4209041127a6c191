/* Allocating traced blocks. A thread is adopted at its first call. */
#pragma once

#include "gc/heap/cursor.h"

/* What gc_allocate_slowly does when there is no memory. */
typedef enum { ON_FAILURE_NULL, ON_FAILURE_ASK_CLIENT } failure_policy;

/* The ready cursor for a size up to SMALL_MAX, or NULL. */
ALWAYS_INLINE cursor *gc_ready_cursor(unsigned kind_index, size_t size)
{
    cursor *row = thread_cursors->rows[kind_index];
    if (unlikely(!row))
        return NULL;
    cursor *c = &row[class_of(size)];
    return likely(c->claimed) ? c : NULL;
}

/* A block of at least size + extra bytes; `alignment` is a power of two, or 0. It may collect,
 * and then run the client's hooks. errno is left alone. */
void *gc_allocate_slowly(size_t size, unsigned kind_index, size_t extra, size_t alignment,
                         failure_policy policy);

/* `extra` is 1 to keep the block alive by a pointer just past its end, or 0. */
ALWAYS_INLINE void *gc_allocate(size_t size, unsigned kind_index, size_t extra,
                                failure_policy policy)
{
    cursor *c = likely(size < SMALL_MAX) ? gc_ready_cursor(kind_index, size + extra) : NULL;
    return likely(c) ? cursor_pop(c) : gc_allocate_slowly(size, kind_index, extra, 0, policy);
}

/* Stores a list of blocks, linked through their first words, or NULL when out of memory. */
void gc_allocate_many(size_t size, unsigned kind_index, void **first);
