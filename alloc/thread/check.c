/* A checker for each structure. */
#include "alloc/thread/check.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/page_map.h"
#include "alloc/pages/region.h"
#include "alloc/sys/invariant.h"
#include "alloc/thread/free_list.h"
#include "alloc/thread/heap.h"
#include "alloc/thread/heap_walk.h"
#include "alloc/thread/page_blocks.h"

static int check_free_list(const page *p, const block *first)
{
    int count = 0;
    for (const block *b = first; b; b = block_next(b)) {
        REQUIRE(span_holds(page_span(p), b) && page_is_block_start(p, b));
        size_t index = page_index_of(p, (uintptr_t)b);
        REQUIRE(index < (page_has_holes(p) ? p->capacity : p->carved) && !page_has_parked(p, b));
        REQUIRE(count++ < p->carved);
    }
    return count;
}

static void check_holes(const page *p)
{
    const uint64_t *parked = LOAD_RELAXED(p->parked);
    REQUIRE(bitmap_count(parked, 0, p->capacity) + p->carved == p->capacity);
    REQUIRE((LOAD_RELAXED(p->holes) & ~parts_unused(p, parked)) == 0);
}

static void check_page(page *p, void *bytes_in_pages)
{
    *(size_t *)bytes_in_pages += page_held_bytes(p);
    REQUIRE(span_holds(region_span(p->region), p->start));
    REQUIRE(p->capacity > 0 && p->capacity * p->block_size <= p->bytes);
    if (!p->region->is_huge_block)
        REQUIRE(page_map_find((uintptr_t)page_span(p).end - 1) == p);
    if (p->traced || p->size_class == CLASS_LARGE || p->state == PAGE_CACHED) {
        REQUIRE(LOAD_RELAXED(p->owner) == NULL);
        return;
    }
    REQUIRE(p->bytes / page_part_bytes(p) <= MOST_PARTS);
    if (page_has_holes(p))
        check_holes(p);
    REQUIRE(check_free_list(p, p->free) == p->carved - LOAD_RELAXED(p->used));
    REQUIRE(check_free_list(p, p->remote) == LOAD_RELAXED(p->remote_count));
    REQUIRE(LOAD_RELAXED(p->remote_count) <= LOAD_RELAXED(p->used) &&
            p->carved <= (int)p->capacity);
    REQUIRE((p->state == PAGE_FULL) == (LOAD_RELAXED(p->owner) == NULL));
    if (p->state == PAGE_FULL)
        REQUIRE(LOAD_RELAXED(p->used) == (int)p->capacity && LOAD_RELAXED(p->remote_count) == 0);
}

static void check_queues(const heap *h, page_state state)
{
    size_t bytes = 0;
    for (size_t size_class = 1; h->queues && size_class < CLASS_COUNT; size_class++) {
        LIST_FOR_EACH(page, p, &OF_STATE(h->queues[size_class], state), link) {
            REQUIRE(LOAD_RELAXED(p->owner) == h && p->size_class == size_class);
            REQUIRE(p->state == state && LOAD_RELAXED(h->bins[size_class].fullness) > 0);
            bytes += page_held_bytes(p);
        }
    }
    REQUIRE(bytes == LOAD_RELAXED(OF_STATE(h->queued, state)));
}

static void check_heap(heap *h)
{
    LIST_FOR_EACH(page, p, &h->crowded, link)
        REQUIRE(LOAD_RELAXED(p->owner) == h && p->state == PAGE_CROWDED);
    for (page_state state = PAGE_PARTIAL; state <= PAGE_COLD; state++)
        check_queues(h, state);
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++) {
        bin *b = &h->bins[size_class];
        REQUIRE(!b->current ||
                (LOAD_RELAXED(b->current->owner) == h && b->current->state == PAGE_CURRENT));
        intptr_t uncounted = LOAD_RELAXED(b->cache_quota) - h->caches.room[size_class];
        for (const block *cached = h->caches.first[size_class]; cached;
             cached = block_next(cached)) {
            const page *p = page_map_find((uintptr_t)cached);
            REQUIRE(p && !p->traced && p->size_class == size_class && uncounted-- > 0);
        }
        REQUIRE(uncounted == 0);
    }
}

static void check_pool(shard *s)
{
    size_t pooled = 0;
    size_t unused = 0;
    LIST_FOR_EACH(region, r, &s->regions, link) {
        pooled += region_check(r);
        unused += bitmap_count(r->bits[RUN_FREE], 0, r->end) * GRANULE_SIZE;
    }
    REQUIRE(unused == s->unused);
    LIST_FOR_EACH(region, r, &s->spare_huge_blocks, link)
        pooled += region_bytes(r);
    REQUIRE(pooled == s->usage.pooled && pooled == s->stock);
    REQUIRE(pooled == 0 || shard_set_has(&s->home->stocked, s));
    REQUIRE(s->home->used <= s->home->peak);
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++)
        REQUIRE(s->abandoned->bins[size_class].fullness == 0 ||
                shard_set_has(&s->home->with_abandoned[size_class], s));
}

void alloc_check(void)
{
    size_t in_pages = 0;
    size_t used = 0;
    size_t pooled = 0;
    size_t published = 0;
    HEAPS_FOR_EACH(h)
        check_heap(h);
    SHARDS_FOR_EACH(s) {
        check_heap(s->abandoned);
        check_pool(s);
        heap_walk_pages(s, &(page_visitor){check_page, .context = &in_pages});
        used += s->usage.used;
        pooled += s->usage.pooled;
        published += s->published.used;
    }
    REQUIRE(in_pages == used);
    REQUIRE(used + pooled == LOAD_RELAXED(ledger.held));
    REQUIRE(published == LOAD_RELAXED(ledger.live));
}
