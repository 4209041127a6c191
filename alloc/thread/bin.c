/* The states of pages. A full page is abandoned, and the first free into it gives it an owner
 * again: its last one, or a thread that needs pages. Failing that, it joins its home's abandoned
 * pages, which any thread of that home may take. */
#include "alloc/thread/bin.h"

#include "alloc/pages/page_map.h"
#include "alloc/sys/invariant.h"
#include "alloc/thread/free_list.h"
#include "alloc/thread/misuse.h"
#include "alloc/thread/page_cache.h"

#define NO_THRESHOLD    (-1)
#define CARVE_BYTES     (4 * KIB) /* a page is touched only as it is needed */
#define USUAL_PAGE      (64 * KIB)
#define SHORT_PAGES     8           /* that a class holds before it gets usual ones */
#define SHORT_PAGES_END (512 * KIB) /* of pages taken by the thread */
#define IDLE_THREAD_MAX (2 * MIB)
#define DENSE_BLOCK_MAX (8 * KIB) /* a larger block may have OS pages that are never touched */

/* A page of smaller blocks lasts long enough to be worth a visit to the pool. */
#define PAGE_CACHED_FROM (1 * KIB)

/* ---- With the heap's lock held */

static int blocks_in_use(page *p)
{
    /* Acquire pairs with page_free_owned: at zero, the owner has finished with the page. */
    return atomic_load_explicit(&p->used, memory_order_acquire) - p->remote_count;
}

/* A page with more blocks than this in use would cost a visit for too few. */
static int crowding_limit(const page *p)
{
    return (int)(p->capacity - p->capacity / 16 - 1);
}

static void set_threshold(page *p)
{
    int in_use = p->state == PAGE_CROWDED ? crowding_limit(p) : 0;
    STORE_RELAXED(p->threshold, p->state == PAGE_CURRENT ? NO_THRESHOLD : p->remote_count + in_use);
}

static void enlist(heap *h, page *p, page_state state)
{
    bin *b = &h->bins[p->size_class];
    p->state = (uint8_t)state;
    set_threshold(p);
    if (state == PAGE_CURRENT)
        b->current = p;
    else
        list_append(state == PAGE_PARTIAL ? &b->partial : &h->crowded, &p->link);
    STORE_RELAXED(b->partial_count, LOAD_RELAXED(b->partial_count) + (state == PAGE_PARTIAL));
}

static void delist(heap *h, page *p)
{
    bin *b = &h->bins[p->size_class];
    if (p->state == PAGE_CURRENT)
        b->current = NULL;
    else
        list_remove(p->state == PAGE_PARTIAL ? &b->partial : &h->crowded, &p->link);
    STORE_RELAXED(b->partial_count, LOAD_RELAXED(b->partial_count) - (p->state == PAGE_PARTIAL));
}

static void page_abandon(heap *h, page *p)
{
    delist(h, p);
    p->state = PAGE_FULL;
    STORE_RELAXED(p->last_owner, h);
    atomic_store_explicit(&p->owner, NULL, memory_order_release); /* pairs with claim */
}

static bool claim(heap *h, page *p)
{
    heap *nobody = NULL;
    TALLY(atomic_writes);
    if (!atomic_compare_exchange_strong(&p->owner, &nobody, h))
        return false;
    if (unlikely(p->state == PAGE_CACHED))
        misuse_double_free(p->start);
    enlist(h, p, PAGE_CROWDED);
    return true;
}

static void release(heap *h, page *p)
{
    bin *b = &h->bins[p->size_class];
    page_abandon(h, p);
    if (p->block_size >= PAGE_CACHED_FROM) {
        b->pages -= b->pages > 1; /* with a page cache, it can afford to go back to short pages */
        page_cache_put(h, p);
    } else {
        page_release(p);
    }
}

static bool review(heap *h, page *p)
{
    int in_use = blocks_in_use(p);
    if (in_use == 0 && p->state != PAGE_CURRENT) {
        release(h, p);
        return true;
    }
    if (p->state == PAGE_CROWDED && in_use <= crowding_limit(p)) {
        delist(h, p);
        enlist(h, p, PAGE_PARTIAL);
    }
    return false;
}

/* Both heaps are locked, and `from` has no thread or is the caller's. */
static void transfer(heap *from, heap *to, page *p, page_state state)
{
    delist(from, p);
    STORE_RELAXED(p->owner, to);
    enlist(to, p, state);
}

/* The next blocks arrive while the program works on these. The processor would not fetch them by
 * itself, as it stops at each 4 KiB. */
static void fetch_ahead(const page *p, const char *uncarved)
{
    size_t bytes = min_size(CARVE_BYTES, (size_t)(page_span(p).end - uncarved));
    size_t step = max_size(p->block_size, CACHE_LINE);
    for (size_t offset = 0; offset < bytes; offset += step)
        __builtin_prefetch(uncarved + offset, 1);
}

static block_batch carve(page *p)
{
    int fit = (int)(CARVE_BYTES * (unsigned __int128)p->reciprocal >> 64);
    int count = (int)clamp_size((size_t)fit, 1, p->capacity - (uint32_t)p->carved);
    if (count == 0)
        return (block_batch){0};
    size_t size = p->block_size;
    char *first = page_block(p, (size_t)p->carved);
    char *last = first + (size_t)(count - 1) * size;
    for (char *at = first; at < last; at += size)
        block_link(p, (block *)at, (block *)(at + size));
    block_link(p, (block *)last, NULL);
    fetch_ahead(p, last + size);
    p->carved += count;
    STORE_RELAXED(p->used, p->carved);
    return (block_batch){(block *)first, count};
}

static void start_afresh(page *p)
{
    p->free = p->remote = NULL;
    p->carved = p->remote_count = 0;
    STORE_RELAXED(p->used, 0);
}

static block_batch take_free_blocks(page *p)
{
    if (blocks_in_use(p) == 0)
        start_afresh(p); /* in address order again */
    block_batch batch = {p->free, p->carved - LOAD_RELAXED(p->used)};
    if (batch.first) {
        p->free = NULL;
        STORE_RELAXED(p->used, p->carved);
    } else if (p->remote) {
        batch = (block_batch){p->remote, p->remote_count};
        p->remote = NULL;
        p->remote_count = 0;
    } else {
        batch = carve(p);
    }
    return batch;
}

static bool adopt_partial(heap *from, heap *to, size_t size_class)
{
    page *p = LIST_ENTRY_OF(from->bins[size_class].partial.first, page, link);
    if (p)
        transfer(from, to, p, PAGE_CURRENT);
    return p != NULL;
}

static bool adopt_abandoned(heap *h, size_t size_class)
{
    heap *abandoned = h->home->abandoned;
    if (LOAD_RELAXED(abandoned->bins[size_class].partial_count) == 0)
        return false;
    lock_acquire(&abandoned->lock);
    bool adopted = adopt_partial(abandoned, h, size_class);
    lock_release(&abandoned->lock);
    return adopted;
}

/* ---- For the heap's own thread */

/* A class starts with short pages, so that a thread that allocates little holds little. */
static page *new_page(heap *h, size_t size_class)
{
    bin *b = &h->bins[size_class];
    bool early = b->pages == 0 || h->bytes_taken < SHORT_PAGES_END;
    bool is_short = early || b->pages < SHORT_PAGES;
    b->pages += b->pages < UINT8_MAX;
    fill_outlook outlook = class_sizes[size_class] <= DENSE_BLOCK_MAX ? FILL_CERTAIN : FILL_UNKNOWN;
    page_request request = {
        .user = h->home,
        .shard = h->shard,
        .bytes = class_page_bytes(size_class, is_short ? GRANULE_SIZE : USUAL_PAGE),
        .outlook = early || h->bytes_taken < IDLE_THREAD_MAX ? FILL_UNLIKELY : outlook,
    };
    page *p =
        class_sizes[size_class] >= PAGE_CACHED_FROM ? page_cache_take(h, request.bytes) : NULL;
    if (!p && !(p = page_alloc(&request)))
        return NULL;
    h->bytes_taken += p->bytes;
    page_format(p, size_class);
    p->seal_key = h->last_seal_key = seal_key_after(h->last_seal_key, h);
    start_afresh(p);
    STORE_RELAXED(p->owner, h);
    page_publish(p);
    return p;
}

block_batch bin_take_batch(heap *h, size_t size_class)
{
    bin *b = &h->bins[size_class];
    block_batch batch = {0};
    heap_lock_own(h);
    while (!b->current || !(batch = take_free_blocks(b->current)).first) {
        if (b->current)
            page_abandon(h, b->current);
        if (adopt_partial(h, h, size_class) || adopt_abandoned(h, size_class))
            continue;
        page *fresh = new_page(h, size_class);
        if (!fresh)
            break;
        enlist(h, fresh, PAGE_CURRENT);
    }
    lock_release(&h->lock);
    return batch;
}

bool bin_adopt(heap *h, page *p)
{
    heap *abandoned = p->user->abandoned;
    heap_lock_own(h);
    bool adopted = claim(h, p);
    if (!adopted) {
        lock_acquire(&abandoned->lock);
        adopted = LOAD_RELAXED(p->owner) == abandoned;
        if (adopted)
            transfer(abandoned, h, p, p->state);
        lock_release(&abandoned->lock);
    }
    lock_release(&h->lock);
    return adopted;
}

bool bin_review(heap *h, page *p)
{
    heap_lock_own(h);
    /* The caller's block no longer holds the page, so another thread may have released it. */
    bool released = LOAD_RELAXED(p->owner) != h || review(h, p);
    lock_release(&h->lock);
    return released;
}

static void hand_over(heap *h, page *p)
{
    heap *abandoned = p->user->abandoned;
    lock_acquire(&abandoned->lock);
    transfer(h, abandoned, p, PAGE_CROWDED);
    review(abandoned, p);
    lock_release(&abandoned->lock);
}

void bins_abandon_all(heap *h)
{
    heap_lock_own(h);
    LIST_FOR_EACH(page, p, &h->crowded, link)
        hand_over(h, p);
    for (bin *b = h->bins; b < h->bins + CLASS_COUNT; b++) {
        LIST_FOR_EACH(page, p, &b->partial, link)
            hand_over(h, p);
        if (b->current)
            hand_over(h, b->current);
    }
    page_cache_clear(h);
    lock_release(&h->lock);
}

/* ---- For any thread */

/* Locks the page's owner, finding it one if it has none. `held` is locked already, or NULL. */
static heap *lock_owner(page *p, heap *held)
{
    for (;;) {
        heap *owner = LOAD_RELAXED(p->owner);
        heap *wanted = owner ? owner : p->user->abandoned;
        INVARIANT(wanted);
        if (wanted == held && (owner || claim(held, p)))
            return held;
        if (wanted != held) {
            if (held)
                lock_release(&held->lock);
            lock_acquire(&wanted->lock);
            held = wanted;
        }
    }
}

void bins_receive(block *const *blocks, size_t count)
{
    heap *held = NULL;
    for (size_t i = 0; i < count; i++) {
        block *b = blocks[i];
        page *p = page_map_find_low((uintptr_t)b);
        if (unlikely(!p))
            misuse_double_free(b);
        if (!held || LOAD_RELAXED(p->owner) != held)
            held = lock_owner(p, held);
        if (unlikely(b == p->remote))
            misuse_double_free(b);
        block_link(p, b, p->remote);
        p->remote = b;
        p->remote_count++;
        if (p->state == PAGE_CURRENT)
            continue;
        int threshold = LOAD_RELAXED(p->threshold) + 1;
        STORE_RELAXED(p->threshold, threshold);
        if (unlikely(LOAD_RELAXED(p->used) <= threshold))
            review(held, p);
    }
    if (held)
        lock_release(&held->lock);
}

void bins_release_empty(heap *h)
{
    lock_acquire(&h->lock);
    LIST_FOR_EACH(page, p, &h->crowded, link)
        review(h, p);
    for (bin *b = h->bins; b < h->bins + CLASS_COUNT; b++) {
        LIST_FOR_EACH(page, p, &b->partial, link)
            review(h, p);
        if (b->current && blocks_in_use(b->current) == 0)
            release(h, b->current);
    }
    page_cache_clear(h);
    lock_release(&h->lock);
}
