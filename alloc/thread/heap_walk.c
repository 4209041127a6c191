/* Walks shards, regions and pages. */
#include "alloc/thread/heap_walk.h"

#include "alloc/pages/page_map.h"
#include "alloc/pages/region.h"
#include "alloc/pages/slab.h"
#include "alloc/thread/heap.h"
#include "alloc/thread/outbox.h"
#include "alloc/thread/page_cache.h"

/* Other threads' counts are read as they change: a figure may be stale, but is never acted on. */
#define READS_RACING_COUNTS __attribute__((no_sanitize("thread")))

/* Visits a few pages from granule `at` on, and gives where it stopped. */
static size_t visit_some(region *r, size_t at, const page_visitor *visitor)
{
    for (size_t left = PAGES_PER_VISIT;
         left > 0 && (at = bitmap_next(r->bits[RUN_FREE], at, r->end, false)) < r->end; left--) {
        page *p = page_map_find((uintptr_t)(r->base + at * GRANULE_SIZE));
        if (r->is_huge_block)
            at = r->end;
        else
            at = p ? region_granule_of(r, page_span(p).end) : at + 1;
        if (p)
            visitor->visit(p, visitor->context);
    }
    return at;
}

/* These two need the shard's mapping lock. */
static void visit_region(region *r, const page_visitor *visitor)
{
    for (size_t at = r->first; at < r->end;) {
        lock_acquire(&r->shard->lock);
        at = visit_some(r, at, visitor);
        lock_release(&r->shard->lock);
        if (visitor->between)
            visitor->between(visitor->context);
    }
}

static void visit_regions_in(const list *regions, const page_visitor *visitor)
{
    LIST_FOR_EACH(region, r, regions, link)
        visit_region(r, visitor);
}

void heap_walk_pages(shard *s, const page_visitor *visitor)
{
    lock_acquire(&s->mapping_lock);
    visit_regions_in(&s->regions, visitor);
    visit_regions_in(&s->huge_blocks, visitor);
    lock_release(&s->mapping_lock);
}

READS_RACING_COUNTS static size_t blocks_in_use(page *p)
{
    if (p->size_class == CLASS_LARGE)
        return 1;
    if (!p->traced)
        return excess((size_t)LOAD_RELAXED(p->used), (size_t)LOAD_RELAXED(p->remote_count));
    size_t count = 0;
    for (size_t i = 0; i < p->capacity; i++)
        count += p->states[i] != 0;
    return count;
}

READS_RACING_COUNTS static size_t blocks_cached(heap *h, size_t size_class)
{
    intptr_t count = LOAD_RELAXED(h->bins[size_class].cache_quota) - h->caches.room[size_class];
    return count > 0 ? (size_t)count : 0;
}

size_t heap_cached_bytes(heap *h)
{
    size_t bytes = 0;
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++)
        bytes += blocks_cached(h, size_class) * class_sizes[size_class];
    return bytes;
}

static size_t vacant_bytes_in(page *large)
{
    size_t slots = large->traced == TRACED_CLUSTER ? (size_t)LOAD_RELAXED(large->vacancies) : 0;
    return min_size(slots * large->block_size, large->bytes);
}

READS_RACING_COUNTS static void count_page(page *p, void *context)
{
    heap_usage *usage = context;
    if (!p->traced && p->state == PAGE_CACHED) {
        usage->in_page_caches += p->bytes;
        return;
    }
    class_usage *row = &usage->classes[p->size_class];
    row->pages++;
    row->page_bytes += page_held_bytes(p);
    row->capacity += p->capacity;
    row->blocks += blocks_in_use(p);
    if (p->size_class == CLASS_LARGE)
        row->block_bytes += p->bytes - vacant_bytes_in(p);
    if (p->region->is_huge_block) {
        usage->huge_blocks++;
        usage->huge_bytes += p->bytes;
    }
}

heap_extent heap_measure(void)
{
    heap_extent sum = {0};
    SHARDS_FOR_EACH(s) {
        lock_acquire(&s->mapping_lock);
        sum.mapped += s->mapped;
        LIST_FOR_EACH(region, r, &s->regions, link)
            sum.regions++;
        lock_acquire(&s->lock);
        sum.used += s->usage.used;
        sum.pooled += s->usage.pooled;
        lock_release(&s->lock);
        lock_release(&s->mapping_lock);
    }
    return sum;
}

/* To its page, a block in a thread's cache is in use. */
static void discount_cache(heap_usage *usage, heap *h)
{
    usage->heaps++;
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++) {
        size_t cached = min_size(blocks_cached(h, size_class), usage->classes[size_class].blocks);
        size_t quota = (size_t)LOAD_RELAXED(h->bins[size_class].cache_quota);
        usage->classes[size_class].blocks -= cached;
        usage->in_caches += cached * class_sizes[size_class];
        usage->cache_quota += max_size(quota, cached) * class_sizes[size_class];
    }
}

static void add_up(heap_usage *usage)
{
    HEAPS_FOR_EACH(h)
        discount_cache(usage, h);
    for (size_t size_class = 0; size_class < CLASS_COUNT; size_class++) {
        class_usage *row = &usage->classes[size_class];
        row->block_bytes += row->blocks * class_sizes[size_class]; /* 0 for large ones */
        usage->total.pages += row->pages;
        usage->total.page_bytes += row->page_bytes;
        usage->total.capacity += row->capacity;
        usage->total.blocks += row->blocks;
        usage->total.block_bytes += row->block_bytes;
    }
    heap_extent extent = heap_measure();
    usage->pooled = extent.pooled;
    usage->mapped = extent.mapped;
}

static void deliver_outboxes(void)
{
    HEAPS_FOR_EACH(h)
        outbox_deliver(h);
}

void heap_walk_usage(heap_usage *out)
{
    *out = (heap_usage){0};
    deliver_outboxes();
    page_caches_clear();
    SHARDS_FOR_EACH(s)
        heap_walk_pages(s, &(page_visitor){count_page, .context = out});
    add_up(out);
}

void heap_walk_start(heap_walk *walk)
{
    deliver_outboxes();
    *walk = (heap_walk){.shard = shard_newest()};
}

/* New regions go at the end of the list, so a count marks the place. */
static bool finish_shard(heap_walk *walk, size_t *budget)
{
    page_visitor counter = {count_page, .context = &walk->usage};
    size_t position = 0;
    LIST_FOR_EACH(region, r, &walk->shard->regions, link) {
        if (position++ < walk->regions)
            continue;
        if (*budget == 0)
            return false;
        visit_region(r, &counter);
        walk->regions++;
        --*budget;
    }
    visit_regions_in(&walk->shard->huge_blocks, &counter);
    return true;
}

bool heap_walk_continue(heap_walk *walk, size_t *budget)
{
    for (shard *s; (s = walk->shard); walk->shard = s->older, walk->regions = 0) {
        lock_acquire(&s->mapping_lock);
        bool finished = finish_shard(walk, budget);
        lock_release(&s->mapping_lock);
        if (!finished)
            return false;
    }
    add_up(&walk->usage);
    return true;
}

static region *find_in(const list *regions, const void *address)
{
    LIST_FOR_EACH(region, r, regions, link)
        if (span_holds(region_span(r), address))
            return r;
    return NULL;
}

page *heap_page_holding(const void *address)
{
    page *p = page_map_find((uintptr_t)address);
    if (p && span_holds(page_span(p), address))
        return p;
    p = NULL;
    for (shard *s = shard_newest(); s && !p; s = s->older) {
        lock_acquire(&s->mapping_lock);
        region *r = find_in(&s->huge_blocks, address);
        p = r ? page_map_find((uintptr_t)r->base) : NULL;
        lock_release(&s->mapping_lock);
    }
    return p;
}

static void visit_mappings(shard *s, span_visitor *visit, void *context)
{
    const list *lists[] = {&s->regions, &s->huge_blocks, &s->spare_huge_blocks};
    lock_acquire(&s->mapping_lock);
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        LIST_FOR_EACH(region, r, lists[i], link)
            visit(region_span(r), context);
    lock_release(&s->mapping_lock);
}

void heap_walk_mappings(span_visitor *visit, void *context)
{
    SHARDS_FOR_EACH(s)
        if (!s->home->by_request)
            visit_mappings(s, visit, context);
    slabs_visit(visit, context);
}

static void forget_if_held(span range, void *address)
{
    if (span_holds(range, *(const void **)address))
        *(const void **)address = NULL;
}

bool heap_maps_address(const void *address)
{
    SHARDS_FOR_EACH(s)
        visit_mappings(s, forget_if_held, &address);
    return address == NULL;
}
