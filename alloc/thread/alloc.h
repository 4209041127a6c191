/* Untraced blocks of any size. Nothing here changes errno. */
#pragma once

#include "alloc/pages/page_map.h"
#include "alloc/thread/cache.h"
#include "alloc/thread/lifecycle.h"
#include "alloc/thread/remote_free.h"

typedef enum {
    UNCLEARED,
    ZEROED,
    OVERWRITTEN, /* uncleared, and the caller is about to write most of it */
} block_contents;

/* `alignment` is a power of two, or 0. NULL when out of memory, even after giving back all that
 * can be. `h` is the caller's own heap, or a service whose turn it has. */
void *alloc_block(heap *h, size_t size, size_t alignment, block_contents contents);

/* The same from a service, taking its turn. */
void *alloc_from_service(heap *service, size_t size, size_t alignment, block_contents contents);
void alloc_free_to_service(heap *service, void *address);

void alloc_free_large(heap *h, page *p, void *address);

/* Frees a block of the untraced page `p`, which `h` does not own. */
ALWAYS_INLINE void alloc_free_unowned(heap *h, page *p, void *address)
{
    if (p->size_class == CLASS_LARGE)
        alloc_free_large(h, p, address);
    else
        remote_free(h, p, address);
}

/* The same for any untraced block, when the fast path will not do. */
void alloc_free(heap *h, void *address);

/* Whether realloc may leave a block as it is. */
ALWAYS_INLINE bool alloc_still_fits(size_t block_size, size_t size)
{
    return size <= block_size && size + BLOCK_ALIGNMENT > block_size / 2;
}

/* The size to ask for when a block must move, with room to go on growing. */
size_t alloc_size_for_growth(size_t old_size, size_t size);

/* Resizes a large block without copying it; NULL if that cannot be done. */
void *alloc_resize_large(page *p, size_t size);

/* Does what the thread's last look at the clock has made due. */
void alloc_follow_beat(void);
