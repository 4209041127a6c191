/* Blocks for the peers' functions. Unlike malloc's, they have exactly the size that can be
 * foretold, since programs keep accounts by it. An `alignment` is a power of two, or 0. */
#pragma once

#include "preload/peers/block_size.h"
#include "preload/peers/route.h"

/* block_size_for by the peer's route. Another malloc is sure to give only what was asked. */
size_t peer_size_for(peer api, size_t size, size_t alignment);

size_t peer_size_of(peer api, const void *address);

/* NULL and ENOMEM when out of memory. ZEROED covers the whole usable size. */
void *peer_allocate(peer api, size_t size, size_t alignment, block_contents contents);

/* NULL leaves the old block intact. `added` says what lies beyond its old usable size. */
void *peer_reallocate(peer api, void *old, size_t size, size_t alignment, block_contents added);

/* Resizes towards `most` bytes, or failing that to `least`, if the block need not move. Gives its
 * usable size. */
size_t peer_resize(peer api, void *address, size_t least, size_t most, block_contents added);

void peer_free_slowly(peer api, void *address);

ALWAYS_INLINE void *peer_fast_allocate(peer api, size_t size)
{
    if (route_is_direct(api) && likely(size <= SMALL_MAX))
        return fast_allocate(size);
    return peer_allocate(api, size, 0, UNCLEARED);
}

ALWAYS_INLINE void peer_free(peer api, void *address)
{
    page *p = route_is_direct(api) ? page_of_block(address) : NULL;
    if (likely(p))
        fast_free_in(p, address);
    else
        peer_free_slowly(api, address);
}
