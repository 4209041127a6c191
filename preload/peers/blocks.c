/* The slow paths of the peers' blocks, by each route. */
#include "preload/peers/blocks.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/pages/page_alloc.h"
#include "alloc/pages/region.h"
#include "alloc/sys/vm.h"
#include "gc/heap/cluster_page.h"

size_t peer_size_for(peer api, size_t size, size_t alignment)
{
    if (route_of(api) == ROUTE_FOREIGN)
        return size <= PTRDIFF_MAX ? size : 0;
    return block_size_for(size, alignment);
}

/* Only the collector knows the size of a precise object. */
ALWAYS_INLINE page *own_page(peer api, const void *address)
{
    page *p = route_of(api) == ROUTE_DIRECT ? page_of_block(address) : NULL;
    return p && !page_is_precise(p) ? p : NULL;
}

size_t peer_size_of(peer api, const void *address)
{
    const page *p = own_page(api, address);
    if (likely(p))
        return usable_size(p);
    return address ? malloc_usable_size((void *)address) : 0;
}

void peer_free_slowly(peer api, void *address)
{
    page *p = own_page(api, address);
    if (p)
        fast_free_in(p, address);
    else if (address)
        free(address);
}

static bool is_resizable(const page *p)
{
    return p && !p->traced && p->size_class == CLASS_LARGE;
}

/* A page cache and realloc both allow a large block some slack. Shrinking never moves it. */
static void trim(page *p, size_t size)
{
    if (is_resizable(p) && p->block_size > size)
        page_resize(p, size);
}

static void clear(void *b, size_t from, size_t to)
{
    if (from < to)
        vm_zero((span){(char *)b + from, (char *)b + to});
}

static void *allocate_through_malloc(size_t size, size_t alignment, block_contents contents)
{
    if (alignment <= BLOCK_ALIGNMENT && size >= alignment)
        return contents == ZEROED ? calloc(1, size) : malloc(size);
    void *b;
    if (posix_memalign(&b, max_size(alignment, BLOCK_ALIGNMENT), size) != 0)
        return block_or_enomem(NULL);
    return contents == ZEROED ? memset(b, 0, size) : b;
}

NOINLINE static void *allocate_slowly(peer api, size_t size, size_t alignment,
                                      block_contents contents)
{
    route way = route_of(api);
    void *b = way == ROUTE_DIRECT
                  ? dispatch_allocate(size, alignment > BLOCK_ALIGNMENT ? alignment : 0, contents)
                  : allocate_through_malloc(size, alignment, contents);
    page *p = way == ROUTE_FOREIGN ? NULL : page_map_find((uintptr_t)b);
    if (!p || p->traced) /* which is all zeros */
        return b;
    trim(p, block_size_for(size, alignment));
    if (contents == ZEROED)
        clear(b, size, p->block_size);
    return b;
}

void *peer_allocate(peer api, size_t size, size_t alignment, block_contents contents)
{
    void *b = route_is_direct(api) && alignment <= BLOCK_ALIGNMENT ? try_fast_allocate(size) : NULL;
    if (unlikely(!b))
        return allocate_slowly(api, size, alignment, contents);
    return contents == ZEROED ? memset(b, 0, class_sizes[class_of(size)]) : b;
}

/* Gives the block its new size without copying it, or NULL. Only a huge one may move. */
static void *resize_exactly(page *p, void *b, size_t size, size_t alignment)
{
    size_t wanted = block_size_for(size, alignment);
    if (wanted == usable_size(p)) {
        void (*note_kept)(void *, size_t) = p->traced ? SLOW_PATH(note_kept) : NULL;
        if (note_kept)
            note_kept(b, size);
        return b;
    }
    b = is_resizable(p) ? SLOW_PATH(resize_large)(p, wanted) : NULL;
    if (b)
        trim(p, wanted);
    return b;
}

static bool would_move(const page *p, size_t size)
{
    return p->region->is_huge_block && size > p->block_size;
}

void *peer_reallocate(peer api, void *old, size_t size, size_t alignment, block_contents added)
{
    if (!old)
        return peer_allocate(api, size, alignment, added);
    page *p = own_page(api, old);
    if (!p && alignment == 0 && added == UNCLEARED && route_of(api) != ROUTE_DIRECT)
        return realloc(old, max_size(size, 1));
    size_t old_size = p ? usable_size(p) : peer_size_of(api, old);
    bool stays_aligned = (char *)old == align_down(old, max_size(alignment, 1)) &&
                         !(p && alignment > GRANULE_SIZE && would_move(p, size));
    void *b = p && stays_aligned ? resize_exactly(p, old, size, alignment) : NULL;
    if (b) {
        if (added == ZEROED)
            clear(b, old_size, usable_size(p));
        return b;
    }
    if ((b = peer_allocate(api, size, alignment, added))) {
        memcpy(b, old, min_size(old_size, peer_size_for(api, size, alignment)));
        peer_free(api, old);
    }
    return b;
}

static bool resize_in_place(page *p, void *b, size_t size)
{
    if (block_size_for(size, 0) == usable_size(p))
        return true; /* noting a smaller size would clear bytes that are still the program's */
    return !would_move(p, size) && resize_exactly(p, b, size, 0);
}

size_t peer_resize(peer api, void *address, size_t least, size_t most, block_contents added)
{
    size_t old_size = peer_size_of(api, address);
    page *p = own_page(api, address);
    if (!p)
        return old_size;
    if (!resize_in_place(p, address, most) && least > old_size)
        resize_in_place(p, address, least);
    if (added == ZEROED)
        clear(address, old_size, usable_size(p));
    return usable_size(p);
}
