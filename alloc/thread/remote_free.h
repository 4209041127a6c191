/* Freeing a small block whose page the thread does not own. */
#pragma once

#include "alloc/thread/cache.h"

/* `h` is the caller's heap, which may be no_heap. */
void remote_free(heap *h, page *p, block *b);

/* The same from inside the gate, for a block that has found no room in the cache. */
void remote_spill_and_leave(heap *h, page *p, block *b);

/* Frees a block that this heap may cache, and leaves the gate. */
ALWAYS_INLINE void free_and_leave(heap *h, page *p, block *b)
{
    size_t size_class = LOAD_RELAXED(p->cache_class);
    if (likely(cache_try_push_and_leave(h, p, b, size_class)))
        return;
    if (likely(LOAD_RELAXED(p->owner) == h))
        cache_spill_and_leave(h, p, b, size_class);
    else
        remote_spill_and_leave(h, p, b);
}
