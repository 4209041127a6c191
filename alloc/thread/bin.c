/* The states of pages. A full page is abandoned, and the first free into it gives it an owner
 * again: its last one, or a thread that needs pages. Failing that, it joins its shard's abandoned
 * pages, which any thread of the same home may take. */
#include "alloc/thread/bin.h"

#include "alloc/pages/page_map.h"
#include "alloc/pages/slab.h"
#include "alloc/sys/invariant.h"
#include "alloc/thread/free_list.h"
#include "alloc/thread/misuse.h"
#include "alloc/thread/page_cache.h"
#include "alloc/thread/pulse.h"
#include "alloc/thread/sharing.h"

#define NO_THRESHOLD    (-1)
#define USUAL_PAGE      (64 * KIB)
#define SHORT_PAGES     8           /* that a class holds before it gets usual ones */
#define SHORT_PAGES_END (512 * KIB) /* of pages taken by the thread */
#define IDLE_THREAD_MAX (2 * MIB)
#define KEPT_WHILE_BUSY (256 * KIB) /* of a shard's abandoned pages */

static_assert(USUAL_PAGE / BLOCK_ALIGNMENT <= MOST_BLOCKS, "a page's blocks fit a bitmap");

/* A page of smaller blocks lasts long enough to be worth a visit to the pool. */
#define PAGE_CACHED_FROM (1 * KIB)

/* The worth of a bin's best queued page. Each fuller state is one more. */
enum {
    FULLNESS_NONE,
    FULLNESS_BORROWED,
    FULLNESS_COLD,
    FULLNESS_MOST = FULLNESS_COLD + PAGE_COLD - PAGE_PARTIAL,
};

/* ---- With the heap's lock held */

/* A page with more blocks than this in use would cost a visit for too few. */
static int crowding_limit(const page *p)
{
    return (int)(p->capacity - p->capacity / 16 - 1);
}

/* How far the blocks in use may fall before the page belongs in another state. */
static int next_review(page *p)
{
    switch (p->state) {
    case PAGE_CROWDED:
        return crowding_limit(p);
    case PAGE_PARTIAL:
    case PAGE_SPARSE:
        return (int)page_most_in_use(p, p->state + 1);
    case PAGE_COLD:
        return page_blocks_in_use(p) - 1;
    default:
        return 0;
    }
}

static unsigned fullness_of(const page *p)
{
    return page_is_borrowed(p) ? FULLNESS_BORROWED : FULLNESS_COLD + PAGE_COLD - p->state;
}

static shard_set *shards_with_abandoned(const heap *h, size_t size_class)
{
    return &h->shard->home->with_abandoned[size_class];
}

static void note_fullness(heap *h, size_t size_class)
{
    const page *fullest = queues_fullest(&h->queues[size_class]);
    STORE_RELAXED(h->bins[size_class].fullness, fullest ? fullness_of(fullest) : FULLNESS_NONE);
    if (fullest && h->is_abandoned)
        shard_set_add(shards_with_abandoned(h, size_class), h->shard);
}

static void enlist(heap *h, page *p, page_state state)
{
    if (state >= PAGE_PARTIAL && unlikely(!h->queues) &&
        !(h->queues = slab_alloc(CLASS_COUNT * sizeof *h->queues)))
        state = PAGE_CROWDED; /* the next free into it tries again */
    p->state = (uint8_t)state;
    STORE_RELAXED(p->threshold, state == PAGE_CURRENT
                                    ? NO_THRESHOLD
                                    : LOAD_RELAXED(p->remote_count) + next_review(p));
    if (state == PAGE_CURRENT) {
        h->bins[p->size_class].current = p;
        STORE_RELAXED(h->current_bytes, LOAD_RELAXED(h->current_bytes) + p->bytes);
    } else if (state == PAGE_CROWDED) {
        list_append(&h->crowded, &p->link);
    } else {
        queues_add(&h->queues[p->size_class], &h->queued, p);
        note_fullness(h, p->size_class);
    }
}

static void delist(heap *h, page *p)
{
    if (p->state == PAGE_CURRENT) {
        h->bins[p->size_class].current = NULL;
        STORE_RELAXED(h->current_bytes, LOAD_RELAXED(h->current_bytes) - p->bytes);
    } else if (p->state == PAGE_CROWDED) {
        list_remove(&h->crowded, &p->link);
    } else {
        queues_remove(&h->queues[p->size_class], &h->queued, p);
        note_fullness(h, p->size_class);
    }
}

static void page_abandon(heap *h, page *p)
{
    delist(h, p);
    p->state = PAGE_FULL;
    if (unlikely(page_has_holes(p)))
        page_drop_parked(p);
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
    page_note_activity(p);
    enlist(h, p, PAGE_CROWDED);
    return true;
}

static void release(heap *h, page *p)
{
    bin *b = &h->bins[p->size_class];
    page_abandon(h, p);
    if (p->block_size >= PAGE_CACHED_FROM && !page_has_holes(p)) {
        b->pages -= b->pages > 1; /* with a page cache, it can afford to go back to short pages */
        page_cache_put(h, p);
    } else {
        pulse_quicken();
        page_release(p);
    }
}

static page_state state_for(page *p)
{
    int in_use = page_blocks_in_use(p);
    return in_use > crowding_limit(p) ? PAGE_CROWDED : page_queue_for(p, (size_t)in_use);
}

/* Says whether the page was released. */
static bool review(heap *h, page *p)
{
    if (LOAD_RELAXED(p->used) > LOAD_RELAXED(p->threshold))
        return false;
    if (page_blocks_in_use(p) == 0) {
        release(h, p);
        return true;
    }
    /* A page that drains is often about to empty. One with holes has shown that it is not. */
    if (!page_has_holes(p))
        page_note_activity(p);
    delist(h, p);
    enlist(h, p, state_for(p));
    return false;
}

/* Both heaps are locked, and `from` has no thread or the caller is inside its gate. */
NOINLINE static void transfer(heap *from, heap *to, page *p, page_state state)
{
    delist(from, p);
    STORE_RELAXED(p->owner, to);
    enlist(to, p, state);
}

static bool take_fullest(heap *from, heap *to, size_t size_class)
{
    page *p = queues_fullest(&from->queues[size_class]);
    if (p)
        transfer(from, to, p, PAGE_CURRENT);
    return p != NULL;
}

/* Another's that has nothing is worth a visit too, to be struck from the set. */
static bool is_worth_a_visit(const shard *s, bool is_own, size_t size_class,
                             unsigned least_fullness)
{
    unsigned fullness = LOAD_RELAXED(s->abandoned->bins[size_class].fullness);
    if (is_own || least_fullness == FULLNESS_NONE)
        return fullness >= least_fullness;
    return (fullness >= least_fullness || fullness == FULLNESS_NONE) &&
           (queued_total(&s->abandoned->queued) > KEPT_WHILE_BUSY || !shard_is_busy(s));
}

/* With no least fullness, even a busy shard must give what it has. */
static bool take_abandoned(heap *h, size_t size_class, unsigned least_fullness)
{
    shard_set *offers = shards_with_abandoned(h, size_class);
    SHARDS_FOR_EACH_IN(s, offers, h->shard) {
        if (!is_worth_a_visit(s, s == h->shard, size_class, least_fullness))
            continue;
        lock_acquire(&s->abandoned->lock);
        bool taken = take_fullest(s->abandoned, h, size_class);
        if (!taken)
            shard_set_remove(offers, s);
        lock_release(&s->abandoned->lock);
        if (taken)
            return true;
    }
    return false;
}

/* Makes the fullest page within reach current, if there is one. */
NOINLINE static bool take_queued(heap *h, size_t size_class, page_reach reach)
{
    unsigned least = reach == REACH_HOME ? FULLNESS_COLD : FULLNESS_BORROWED;
    unsigned own = LOAD_RELAXED(h->bins[size_class].fullness);
    return (own < FULLNESS_MOST && take_abandoned(h, size_class, max_size(own + 1, least))) ||
           (own >= least && take_fullest(h, h, size_class));
}

/* ---- For whoever is inside the heap's gate */

/* A class starts with short pages, so that a thread that allocates little holds little. */
static page *new_page(heap *h, size_t size_class, page_reach reach)
{
    bin *b = &h->bins[size_class];
    bool early = b->pages == 0 || h->bytes_taken < SHORT_PAGES_END;
    bool is_short = early || b->pages < SHORT_PAGES;
    fill_outlook outlook = class_sizes[size_class] <= DENSE_BLOCK_MAX ? FILL_CERTAIN : FILL_UNKNOWN;
    page_request request = {
        .user = h->shard,
        .reach = reach,
        .bytes = class_page_bytes(size_class, is_short ? GRANULE_SIZE : USUAL_PAGE),
        .outlook = early || h->bytes_taken < IDLE_THREAD_MAX ? FILL_UNLIKELY : outlook,
    };
    page *p = class_sizes[size_class] >= PAGE_CACHED_FROM
                  ? page_cache_take(h, request.bytes, LONG_PAGE)
                  : NULL;
    if (!p && !(p = page_alloc(&request)))
        return NULL;
    b->pages += b->pages < UINT8_MAX;
    h->bytes_taken += p->bytes;
    page_format(p, size_class);
    p->seal_key = h->last_seal_key = seal_key_after(h->last_seal_key, h);
    p->sharers = sharers_for(h, p);
    STORE_RELAXED(p->cache_class, (uint8_t)size_class);
    page_start_afresh(p);
    STORE_RELAXED(p->owner, h);
    page_publish(p);
    return p;
}

/* False when out of memory. */
static bool find_current(heap *h, size_t size_class)
{
    for (page_reach reach = first_reach(); !take_queued(h, size_class, reach);
         reach = REACH_ANYWHERE) {
        page *fresh = new_page(h, size_class, reach);
        if (fresh)
            enlist(h, fresh, PAGE_CURRENT);
        if (fresh || reach == REACH_ANYWHERE)
            return fresh || take_abandoned(h, size_class, FULLNESS_NONE);
    }
    return true;
}

NOINLINE static block_batch take_batch_under_lock(heap *h, size_t size_class, size_t wanted)
{
    bin *b = &h->bins[size_class];
    block_batch batch = {0};
    heap_lock_own(h);
    while (!b->current || !(batch = page_take_batch(b->current, wanted)).first) {
        /* If the cap leaves no room to fill a hole, other pages may yet have blocks. */
        if (b->current && unlikely(page_has_holes(b->current)))
            transfer(h, h, b->current, PAGE_CROWDED);
        else if (b->current)
            page_abandon(h, b->current);
        if (!find_current(h, size_class))
            break;
    }
    if (batch.first)
        page_note_activity(b->current);
    lock_release(&h->lock);
    return batch;
}

/* Only whoever is inside the gate changes which page is current. */
block_batch bin_take_batch(heap *h, size_t size_class, size_t wanted)
{
    page *p = h->bins[size_class].current;
    block_batch batch = p ? page_take_own_batch(p, wanted) : (block_batch){0};
    if (!batch.first)
        return take_batch_under_lock(h, size_class, wanted);
    page_note_activity(p);
    return batch;
}

bool bin_adopt(heap *h, page *p)
{
    heap *abandoned = p->user->abandoned;
    heap_lock_own(h);
    bool adopted = claim(h, p);
    if (!adopted) {
        lock_acquire(&abandoned->lock);
        adopted = LOAD_RELAXED(p->owner) == abandoned && !page_has_holes(p);
        if (adopted)
            transfer(abandoned, h, p, p->state);
        lock_release(&abandoned->lock);
    }
    lock_release(&h->lock);
    return adopted;
}

review_finding bin_review(heap *h, page *p)
{
    heap_lock_own(h);
    /* The caller's block no longer holds the page, so another thread may have released it. */
    review_finding found = FOUND_EMPTY;
    if (LOAD_RELAXED(p->owner) == h && !review(h, p))
        found = p->state >= PAGE_SPARSE ? FOUND_SPARSE : FOUND_IN_USE;
    lock_release(&h->lock);
    return found;
}

static void hand_over(heap *h, page *p)
{
    heap *abandoned = p->user->abandoned;
    if (!page_has_holes(p))
        STORE_RELAXED(p->last_owner, h);
    lock_acquire(&abandoned->lock);
    transfer(h, abandoned, p, state_for(p));
    if (page_blocks_in_use(p) == 0)
        release(abandoned, p);
    lock_release(&abandoned->lock);
}

/* Hands over the pages that the order would punch. A current one counts as partial. */
static void hand_over_covered(heap *h, const punch_order *order)
{
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++) {
        const bin *b = &h->bins[size_class];
        if (b->current && order->fullest == PAGE_PARTIAL &&
            (order_covers(order, b->current) || page_is_borrowed(b->current)))
            hand_over(h, b->current);
        for (page_state state = order->fullest; state <= PAGE_COLD && LOAD_RELAXED(b->fullness);
             state++)
            LIST_FOR_EACH(page, p, &OF_STATE(h->queues[size_class], state), link)
                if (order_covers(order, p))
                    hand_over(h, p);
    }
}

void bins_abandon_all(heap *h)
{
    static const punch_order all = {.fullest = PAGE_PARTIAL, .is_urgent = true};
    heap_lock_own(h);
    LIST_FOR_EACH(page, p, &h->crowded, link)
        hand_over(h, p);
    hand_over_covered(h, &all);
    page_cache_clear(h);
    lock_release(&h->lock);
}

void bins_abandon_sparse(heap *h)
{
    static const punch_order sparse = {.fullest = PAGE_SPARSE, .is_urgent = true};
    heap_lock_own(h);
    hand_over_covered(h, &sparse);
    lock_release(&h->lock);
}

void bins_abandon_idle(heap *h, epoch since)
{
    heap_lock_own(h);
    hand_over_covered(h, &(punch_order){.fullest = PAGE_PARTIAL, .idle_since = since});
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
        if (unlikely(b == p->remote) || unlikely(page_has_parked(p, b)))
            misuse_double_free(b);
        block_link(p, b, p->remote);
        p->remote = b;
        STORE_RELAXED(p->remote_count, LOAD_RELAXED(p->remote_count) + 1);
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

static size_t punch_and_file(page *p, void *abandoned)
{
    delist(abandoned, p);
    size_t bytes = page_punch(p);
    enlist(abandoned, p, PAGE_COLD);
    return bytes;
}

void bins_punch_abandoned(shard *s, punch_order *order)
{
    heap *abandoned = s->abandoned;
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++) {
        unsigned fullness = LOAD_RELAXED(abandoned->bins[size_class].fullness);
        if (fullness == FULLNESS_NONE || (fullness == FULLNESS_COLD && !homes_are_several))
            continue;
        if (!order_goes_on(order))
            return;
        lock_acquire(&abandoned->lock);
        queues_punch(&abandoned->queues[size_class], order, punch_and_file, abandoned);
        lock_release(&abandoned->lock);
    }
}
