/* Rounds a request as the allocator would. */
#include "preload/peers/block_size.h"

#include "alloc/pages/page_alloc.h"

size_t block_size_for(size_t size, size_t alignment)
{
    if (likely(size < SMALL_MAX) && likely(alignment <= BLOCK_ALIGNMENT))
        return small_block_size_for(size);
    if ((size | alignment) >> ADDRESS_BITS)
        return 0;
    size_t extra = bytes_past_the_end();
    size_t size_class = class_of_aligned(size + extra, max_size(alignment, BLOCK_ALIGNMENT));
    bool large = size_class == CLASS_LARGE;
    return excess(large ? page_bytes_for(size + extra, alignment) : class_sizes[size_class], extra);
}
