/* The slow paths under ROOST_PROFILE, with or without the collector. They count every byte. */
#include "alloc/sys/mode.h"
#include "gc/inspect/profile.h"
#include "preload/traced_malloc.h"

typedef void *block_source(heap *h, size_t size, size_t alignment, block_contents contents);

ALWAYS_INLINE void *allocate_and_sample(size_t size, size_t alignment, block_contents contents,
                                        block_source *usual, block_source *for_samples)
{
    heap *h = heap_of_thread();
    if (unlikely(!h))
        return block_or_enomem(NULL);
    bool picked = profile_picks(size);
    stack_id stack = picked ? stack_capture() : NO_STACK;
    void *b = (picked ? for_samples : usual)(h, size, alignment, contents);
    if (picked && b)
        profile_record(b, size, stack);
    return block_or_enomem(b);
}

NOINLINE static void *allocate_slowly(size_t size, size_t alignment, block_contents contents)
{
    return allocate_and_sample(size, alignment, contents, alloc_block, profile_allocate_apart);
}

/* malloc's fast path again, with the bytes counted. */
static void *allocate(size_t size, size_t alignment, block_contents contents)
{
    size_t bytes_left = thread_sampler.bytes_left;
    bool plain = size <= SMALL_MAX && size <= bytes_left && alignment == 0;
    void *b = likely(plain) ? cache_try_allocate(thread_heap, class_of(size)) : NULL;
    if (unlikely(!b))
        return allocate_slowly(size, alignment, contents);
    thread_sampler.bytes_left = bytes_left - size;
    return unlikely(contents == ZEROED) ? memset(b, 0, size) : b;
}

/* The thread keeps no recent blocks, which would come back without being counted. */
static void *take_traced(heap *h, size_t size, size_t alignment, block_contents contents)
{
    (void)h, (void)contents;
    return alignment == 0
               ? gc_allocate(size, KIND_NORMAL, PAST_THE_END, ON_FAILURE_NULL)
               : gc_allocate_slowly(size, KIND_NORMAL, PAST_THE_END, alignment, ON_FAILURE_NULL);
}

static void *allocate_collected(size_t size, size_t alignment, block_contents contents)
{
    return allocate_and_sample(size, alignment, contents, take_traced, take_traced);
}

ALWAYS_INLINE void free_block(void *address, page *p)
{
    if (p->traced)
        space_free(p, address);
    else
        alloc_free_unowned(thread_heap, p, address);
}

NOINLINE static void free_possible_sample(void *address, page *p)
{
    profile_forget(address);
    free_block(address, p);
}

static void free_any(void *address, page *p)
{
    if (profile_may_hold(address))
        free_possible_sample(address, p);
    else
        free_block(address, p);
}

void slow_paths_for_profile(slow_paths *paths)
{
    paths->allocate = active_mode.traces_malloc ? allocate_collected : allocate;
    paths->free_traced = paths->free_untraced = free_any;
    paths->resize_large = profile_resize_large;
}
