/* The sizes of our heap's blocks, known before they are allocated. */
#pragma once

#include "alloc/sys/mode.h"
#include "preload/dispatch.h"

ALWAYS_INLINE size_t bytes_past_the_end(void)
{
    return active_mode.traces_malloc ? PAST_THE_END : 0;
}

/* For a size below SMALL_MAX. */
ALWAYS_INLINE size_t small_block_size_for(size_t size)
{
    return class_sizes[class_of(size + bytes_past_the_end())] - bytes_past_the_end();
}

/* The usable size of the block that our heap gives for a request, or 0 if it can give none. */
size_t block_size_for(size_t size, size_t alignment);

/* NULL unless a block of ours starts there. The process's own functions deal with any other. */
ALWAYS_INLINE page *page_of_block(const void *address)
{
    page *p = page_map_find((uintptr_t)address);
    return likely(p) && likely(page_is_block_start(p, address)) ? p : NULL;
}
