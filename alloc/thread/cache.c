/* Filling and emptying the caches. */
#include "alloc/thread/cache.h"

#include <string.h>

#include "alloc/pages/ledger.h"
#include "alloc/pages/page_map.h"
#include "alloc/thread/bin.h"

#define CACHE_BLOCKS_MAX 2048
#define CACHE_BLOCKS_FEW 16          /* is what a class may grow to, */
#define CACHE_BYTES_LOW  (32 * KIB)  /* or to this if it is more, */
#define CACHE_BYTES_HIGH (256 * KIB) /* but not beyond this, except by its share of a budget */
#define LEAST_BUDGET     (2 * MIB)   /* or a quarter of the pages in use */
#define LARGEST_SHARE    (256 * KIB)

#define NEW_BLOCKS_MAX 8 /* of a large class, to carve at once */

/* A thread that only frees must not gather pages that others could allocate from. */
#define ADOPTIONS_PER_REFILL 4
#define ADOPTIONS_MAX        16

/* The caches of all threads that have turned blocks away. They share the budget evenly. */
static atomic_uint spilt_caches;

static size_t bytes_without_share(size_t size)
{
    return clamp_size(size * CACHE_BLOCKS_FEW, CACHE_BYTES_LOW, CACHE_BYTES_HIGH);
}

static size_t most_cache_bytes(size_t size)
{
    size_t budget = max_size(LEAST_BUDGET, LOAD_RELAXED(ledger.live) / 4);
    size_t share = min_size(budget / max_size(LOAD_RELAXED(spilt_caches), 1), LARGEST_SHARE);
    return bytes_without_share(size) + share;
}

/* A cache grows only as misses show that it is needed, and quickly once it has turned blocks away.
 */
static int grow_quota(bin *b, size_t size_class)
{
    uint32_t size = class_sizes[size_class];
    size_t step = 1 + (b->has_spilt ? b->cache_kib / 4U : 0);
    b->cache_kib = (uint16_t)min_size(b->cache_kib + step, most_cache_bytes(size) / KIB);
    b->spilt_kib = 0;
    return (int)min_size(b->cache_kib * (uint32_t)KIB / size, CACHE_BLOCKS_MAX);
}

static void set_cache(heap *h, size_t size_class, block_batch batch, int quota)
{
    STORE_RELAXED(h->caches.first[size_class], batch.first);
    h->caches.room[size_class] = quota - batch.count;
    STORE_RELAXED(h->bins[size_class].cache_quota, quota);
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

void caches_leave_budget(heap *h)
{
    unsigned count = 0;
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++) {
        bin *b = &h->bins[size_class];
        if (!b->has_spilt)
            continue;
        b->has_spilt = false;
        b->cache_kib =
            (uint16_t)min_size(b->cache_kib, bytes_without_share(class_sizes[size_class]) / KIB);
        count++;
    }
    if (count > 0)
        atomic_fetch_sub_explicit(&spilt_caches, count, memory_order_relaxed);
}

/* Apart, to keep its frame off the deepest paths. */
NOINLINE static void *fill_and_pop(heap *h, size_t size_class, block_batch batch, size_t zeros)
{
    bin *b = &h->bins[size_class];
    b->adoptions_left = (uint8_t)min_size(b->adoptions_left + ADOPTIONS_PER_REFILL, ADOPTIONS_MAX);
    set_cache(h, size_class, batch, grow_quota(b, size_class));
    block *first = cache_pop(h, size_class);
    return first && zeros ? memset(first, 0, batch.is_untouched ? sizeof *first : zeros) : first;
}

void *cache_refill(heap *h, size_t size_class, size_t zeros)
{
    if (unlikely(!is_empty(h, size_class)))
        misuse_write_after_free(class_sizes[size_class]);
    /* Once a block is in the cache, calloc cannot tell that it is untouched. */
    size_t quota = (size_t)LOAD_RELAXED(h->bins[size_class].cache_quota);
    size_t wanted = zeros ? 0 : min_size(quota / 8, NEW_BLOCKS_MAX);
    return fill_and_pop(h, size_class, bin_take_batch(h, size_class, wanted), zeros);
}

/* Once the class is clearly shrinking, each cached block could keep a page from going too. */
void cache_note_spill(heap *h, size_t size_class, size_t least_bytes)
{
    bin *b = &h->bins[size_class];
    if (b->spilt_kib > b->cache_kib)
        return;
    if (!b->has_spilt) {
        b->has_spilt = true;
        TALLY(atomic_writes);
        atomic_fetch_add_explicit(&spilt_caches, 1, memory_order_relaxed);
    }
    size_t size = class_sizes[size_class];
    b->spilt_kib += (uint16_t)(max_size(least_bytes, size) / KIB);
    if (b->spilt_kib <= b->cache_kib)
        return;
    flush(h, size_class);
    if (b->cache_kib * KIB >= size) /* or it might never get room for one block */
        b->cache_kib /= 2;          /* the program may allocate now and then as it goes on */
}

void cache_review_and_leave(heap *h, page *p, size_t size_class)
{
    /* A deep cache may keep every page from emptying, so there a sparse one counts as much. */
    review_finding found = bin_review(h, p);
    bool is_deep = h->bins[size_class].cache_kib > 2 * CACHE_BYTES_LOW / KIB;
    if (found != FOUND_IN_USE)
        cache_note_spill(h, size_class, found == FOUND_EMPTY || is_deep ? GRANULE_SIZE : 2 * KIB);
    gate_leave(&h->gate);
}

/* NOLINTNEXTLINE(misc-no-recursion): a page's own class is never CLASS_LARGE here */
void cache_push_beside_holes(heap *h, page *p, block *b)
{
    if (page_has_parked(p, b))
        misuse_double_free(b);
    cache_push_and_leave(h, p, b, p->size_class);
}

void cache_refuse(const page *p, const block *b)
{
    if (page_is_block_start(p, b))
        misuse_double_free(b);
    misuse_interior_pointer(b);
}
