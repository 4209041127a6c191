/* Whether new memory goes on huge pages. They make faults several times cheaper, but one touched
 * byte makes 2 MiB resident, so they are used only where the memory will be filled. */
#pragma once

#include "alloc/pages/call_context.h"
#include "alloc/pages/shard.h"

/* The class for 8 KiB. A larger block may have OS pages that are never touched. */
#define DENSE_BLOCK_MAX (8 * KIB + CACHE_LINE)

typedef enum {
    FILL_UNLIKELY, /* one of a thread's first pages */
    FILL_CERTAIN,  /* small blocks for a busy thread, or a copy */
    FILL_UNKNOWN,  /* large blocks, which some programs hardly touch */
} fill_outlook;

/* A huge page lies on one node, so threads that divide a block among them misplace one at each
 * border. This says whether the block is so long that those are few. */
bool huge_pages_fit_parts_of(size_t bytes);

/* The next three may take the shard's mapping lock. */
bool huge_pages_are_wanted(shard *s, size_t bytes, fill_outlook outlook);

/* Offers new memory of unknown outlook, on small pages, as a sample of what its context does. */
void huge_pages_sample(shard *s, span fresh);

/* A block that may be a sample is about to be purged. */
void huge_pages_look_before_purge(const page *p);

/* A huge block that is in use is its own sample. It needs that lock. */
bool huge_pages_suit_block(const region *r);
