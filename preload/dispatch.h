/* The fast paths of the entry points, and the way from them to the slow paths of the mode. */
#pragma once

#include "alloc/pages/huge_pages.h"
#include "alloc/thread/sharing.h"
#include "preload/slow_paths.h"

/* Defines another public name for a function of this file. */
#define ALIAS(name, target)                                                                        \
    PUBLIC void alias_##name(void) __asm__(#name) __attribute__((alias(#target)))
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wattribute-alias"
#pragma GCC diagnostic ignored "-Wmissing-attributes"
#endif

ALWAYS_INLINE size_t usable_size(const page *p)
{
    return p->block_size - (p->traced ? PAST_THE_END : 0);
}

/* The mode's, from the first call on. Acquire pairs with choose_paths. */
extern INTERNAL slow_paths paths_in_use;

#define SLOW_PATH(name) __atomic_load_n(&paths_in_use.name, __ATOMIC_ACQUIRE)

ALWAYS_INLINE void *dispatch_allocate(size_t size, size_t alignment, block_contents contents)
{
    NOTE_CALL_CONTEXT();
    return SLOW_PATH(allocate)(size, alignment, contents);
}

/* free, even if the program has its own. */
INTERNAL void our_free(void *address);

/* Frees whatever the fast path does not. `p` may be NULL. */
void dispatch_free(void *address, page *p);

ALWAYS_INLINE void *try_fast_allocate(size_t size)
{
    return likely(size <= SMALL_MAX) ? cache_try_allocate(thread_fast_heap, class_of(size)) : NULL;
}

ALWAYS_INLINE void *fast_allocate(size_t size)
{
    void *b = try_fast_allocate(size);
    return likely(b) ? b : dispatch_allocate(size, 0, UNCLEARED);
}

ALWAYS_INLINE void fast_free_in(page *p, void *address)
{
    heap *h = thread_freeing_heap;
    if (unlikely(!p) || unlikely(!heap_may_cache_from(h, p))) {
        dispatch_free(address, p);
        return;
    }
    gate_enter(&h->gate);
    if (likely(gate_is_clear(&h->gate)))
        free_and_leave(h, p, address);
    else
        alloc_free(h, address);
}

ALWAYS_INLINE void fast_free(void *address)
{
    fast_free_in(page_map_find((uintptr_t)address), address);
}
