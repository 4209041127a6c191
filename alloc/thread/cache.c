/* Filling and emptying the caches. */
#include "alloc/thread/cache.h"

#include "alloc/pages/page_map.h"
#include "alloc/thread/bin.h"

#define CACHE_BLOCKS_MAX 128
#define CACHE_BLOCKS_FEW 16          /* is what a class may grow to, */
#define CACHE_BYTES_LOW  (32 * KIB)  /* or to this if it is more, */
#define CACHE_BYTES_HIGH (256 * KIB) /* but never beyond this */

/* A thread that only frees must not gather pages that others could allocate from. */
#define ADOPTIONS_PER_REFILL 4
#define ADOPTIONS_MAX        16

/* A cache grows only as misses show that it is needed. */
static int grow_quota(bin *b, size_t size_class)
{
    uint32_t size = class_sizes[size_class];
    size_t most = clamp_size((size_t)size * CACHE_BLOCKS_FEW, CACHE_BYTES_LOW, CACHE_BYTES_HIGH);
    b->cache_kib += b->cache_kib < most / KIB;
    return (int)min_size(b->cache_kib * (uint32_t)KIB / size, CACHE_BLOCKS_MAX);
}

static void set_cache(heap *h, size_t size_class, block_batch batch, int quota)
{
    STORE_RELAXED(h->caches.first[size_class], batch.first);
    h->caches.room[size_class] = quota - batch.count;
    STORE_RELAXED(h->bins[size_class].cache_quota, quota);
    h->bins[size_class].released_kib = 0;
}

/* Only the last block's link may have been written over, since nothing follows that. */
static bool is_empty(heap *h, size_t size_class)
{
    return h->caches.room[size_class] >= LOAD_RELAXED(h->bins[size_class].cache_quota);
}

/* The cache then has no room until the program allocates again. */
ALWAYS_INLINE void flush(heap *h, size_t size_class)
{
    for (block *b; (b = cache_pop(h, size_class));) {
        page *p = page_map_find((uintptr_t)b);
        if (unlikely(!p))
            misuse_double_free(b);
        if (!bin_owns_or_reclaims(h, p))
            bins_receive(&b, 1);
        else if (page_free_owned(p, b))
            bin_review(h, p);
    }
    if (likely(is_empty(h, size_class))) /* else malloc says so, should it ever get there */
        set_cache(h, size_class, (block_batch){0}, 0);
}

void caches_flush(heap *h)
{
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++)
        if (LOAD_RELAXED(h->caches.first[size_class]))
            flush(h, size_class);
}

void *cache_refill(heap *h, size_t size_class)
{
    if (unlikely(!is_empty(h, size_class)))
        misuse_write_after_free(class_sizes[size_class]);
    block_batch batch = bin_take_batch(h, size_class);
    bin *b = &h->bins[size_class];
    b->adoptions_left = (uint8_t)min_size(b->adoptions_left + ADOPTIONS_PER_REFILL, ADOPTIONS_MAX);
    set_cache(h, size_class, batch, grow_quota(b, size_class));
    return cache_pop(h, size_class);
}

void cache_review_and_leave(heap *h, page *p, size_t size_class)
{
    /* Once the class is clearly shrinking, each cached block could keep a page from going too. */
    bin *b = &h->bins[size_class];
    uint16_t page_kib = (uint16_t)(max_size(GRANULE_SIZE, class_sizes[size_class]) / KIB);
    if (bin_review(h, p) && (b->released_kib += page_kib) >= b->cache_kib / 2)
        flush(h, size_class);
    gate_leave(&h->gate);
}

/* NOLINTNEXTLINE(misc-no-recursion): a page's own class is never CLASS_LARGE here */
void cache_push_beside_holes(heap *h, page *p, block *b)
{
    if (page_has_parked(p, b))
        misuse_double_free(b);
    cache_push_as(h, p, b, p->size_class);
}

void cache_refuse(const page *p, const block *b)
{
    if (page_is_block_start(p, b))
        misuse_double_free(b);
    misuse_interior_pointer(b);
}
