/* jemalloc's allocation functions that take flags. */
#include "preload/peers/blocks.h"
#include "preload/peers/jemalloc.h"

static block_contents contents_in(int flags)
{
    return flags & FLAGS_ZERO ? ZEROED : UNCLEARED;
}

void *mallocx(size_t size, int flags)
{
    if (likely(!(flags & (FLAGS_ALIGNMENT | FLAGS_ZERO))))
        return peer_fast_allocate(JEMALLOC, size);
    return peer_allocate(JEMALLOC, size, alignment_in(flags), contents_in(flags));
}

void *rallocx(void *old, size_t size, int flags)
{
    return peer_reallocate(JEMALLOC, old, size, alignment_in(flags), contents_in(flags));
}

size_t xallocx(void *address, size_t size, size_t extra, int flags)
{
    size_t most = size + min_size(extra, SIZE_MAX - size);
    return peer_resize(JEMALLOC, address, size, most, contents_in(flags));
}

size_t sallocx(const void *address, int flags)
{
    (void)flags;
    return peer_size_of(JEMALLOC, address);
}

void dallocx(void *address, int flags)
{
    (void)flags;
    peer_free(JEMALLOC, address);
}

/* The page knows the size already. */
ALIAS(sdallocx, dallocx);

size_t nallocx(size_t size, int flags)
{
    if (route_is_direct(JEMALLOC) && likely(size < SMALL_MAX) && likely(!(flags & FLAGS_ALIGNMENT)))
        return small_block_size_for(size);
    return peer_size_for(JEMALLOC, size, alignment_in(flags));
}
