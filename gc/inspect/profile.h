/* The live blocks that were sampled for a heap profile, and what they add up to for each stack. */
#pragma once

#include "alloc/sys/settings.h"
#include "alloc/thread/alloc.h"
#include "gc/heap/metadata.h"
#include "gc/inspect/sampler.h"
#include "gc/inspect/stack.h"

/* ---- Allocating */

/* Counts an allocation, and says whether it is to be a sample. */
bool profile_picks(size_t size);

/* An untraced block on a page that no thread will ever own, so that free's fast path passes it on.
 * NULL when out of memory. */
void *profile_allocate_apart(heap *own, size_t size, size_t alignment, block_contents contents);

void profile_record(void *b, size_t size, stack_id stack);

/* alloc_resize_large, with a change of size counted as a new allocation. */
void *profile_resize_large(page *p, size_t size);

/* ---- Freeing */

#define PROFILE_FILTER_SIZE ((size_t)1 << 20)

/* How many samples have each hash; NULL before the first. */
extern INTERNAL _Atomic(atomic_uchar *) profile_filter;

/* Neighbours share a cache line, and blocks with the same alignment are spread. */
ALWAYS_INLINE size_t profile_hash(const void *b)
{
    return (((uintptr_t)b >> 4) + ((uintptr_t)b >> 24) * 67) % PROFILE_FILTER_SIZE;
}

ALWAYS_INLINE bool profile_may_hold(const void *b)
{
    atomic_uchar *filter = profile_filter;
    return filter && unlikely(LOAD_RELAXED(filter[profile_hash(b)]) > 0);
}

/* Call it before the block is freed. It need not be a sample. */
void profile_forget(void *b);

/* ---- Reading */

/* An estimate. Blocks are counted in parts, since a sample may stand for one and a half. */
typedef struct {
    uint64_t block_parts, bytes;
} profile_amount;

#define PARTS_OF_BLOCK 256

static inline void profile_amount_add(profile_amount *sum, profile_amount more)
{
    sum->block_parts += more.block_parts;
    sum->bytes += more.bytes;
}

typedef struct {
    stack_id stack;
    profile_amount live, ever;
} profile_row;

/* Fills two empty vectors with a profile_row for each stack: as things are, and as they were when
 * most was live. False when out of memory. */
bool profile_read(vector *now, vector *at_peak);

/* A child's peak is its own. */
void profile_after_fork_in_child(void);
