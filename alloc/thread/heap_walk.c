/* Walks homes, regions and pages. */
#include "alloc/thread/heap_walk.h"

#include "alloc/pages/page_map.h"
#include "alloc/pages/region.h"
#include "alloc/pages/slab.h"
#include "alloc/thread/heap.h"
#include "alloc/thread/outbox.h"
#include "alloc/thread/page_cache.h"

/* Other threads' counts are read as they change: a figure may be stale, but is never acted on. */
#define READS_RACING_COUNTS __attribute__((no_sanitize("thread")))

void heap_walk_pages(home *h, void (*visit)(page *, void *context), void *context)
{
    lock_acquire(&h->lock);
    LIST_FOR_EACH(region, r, &h->regions, link) {
        for (size_t at = r->first;
             (at = bitmap_next(r->bits[RUN_FREE], at, r->end, false)) < r->end;) {
            page *p = page_map_find((uintptr_t)(r->base + at * GRANULE_SIZE));
            at = p ? region_granule_of(r, page_span(p).end) : at + 1;
            if (p)
                visit(p, context);
        }
    }
    LIST_FOR_EACH(region, r, &h->huge_blocks, link) {
        page *p = page_map_find((uintptr_t)r->base);
        if (p)
            visit(p, context);
    }
    lock_release(&h->lock);
}

READS_RACING_COUNTS static size_t blocks_in_use(page *p)
{
    if (p->size_class == CLASS_LARGE)
        return 1;
    if (!p->traced)
        return excess((size_t)LOAD_RELAXED(p->used), (size_t)p->remote_count);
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

static size_t holes_in(page *large)
{
    size_t slots = large->traced == TRACED_CLUSTER ? (size_t)LOAD_RELAXED(large->vacancies) : 0;
    return min_size(slots * large->block_size, large->bytes);
}

static void count_page(page *p, void *context)
{
    heap_usage *usage = context;
    class_usage *row = &usage->classes[p->size_class];
    row->pages++;
    row->page_bytes += p->bytes;
    row->blocks += blocks_in_use(p);
    if (p->size_class == CLASS_LARGE)
        row->block_bytes += p->bytes - holes_in(p);
    if (p->region->is_huge_block) {
        usage->huge_blocks++;
        usage->huge_bytes += p->bytes;
    }
}

void heap_walk_usage(heap_usage *out)
{
    *out = (heap_usage){0};
    HEAPS_FOR_EACH(h)
        outbox_deliver(h);
    page_caches_clear();
    HOMES_FOR_EACH(h) {
        heap_walk_pages(h, count_page, out);
        lock_acquire(&h->lock);
        out->pooled += h->usage.pooled;
        out->borrowed += h->borrowed;
        out->mapped += h->mapped;
        lock_release(&h->lock);
    }
    for (size_t size_class = 0; size_class < CLASS_COUNT; size_class++) {
        class_usage *row = &out->classes[size_class];
        HEAPS_FOR_EACH(h)
            row->blocks = excess(row->blocks, blocks_cached(h, size_class));
        row->block_bytes += row->blocks * class_sizes[size_class]; /* 0 for large ones */
        out->total.pages += row->pages;
        out->total.page_bytes += row->page_bytes;
        out->total.blocks += row->blocks;
        out->total.block_bytes += row->block_bytes;
    }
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
    for (home *h = home_newest(); h && !p; h = h->older) {
        lock_acquire(&h->lock);
        region *r = find_in(&h->huge_blocks, address);
        p = r ? page_map_find((uintptr_t)r->base) : NULL;
        lock_release(&h->lock);
    }
    return p;
}

static void visit_regions(home *h, span_visitor *visit, void *context)
{
    const list *lists[] = {&h->regions, &h->huge_blocks, &h->spare_huge_blocks};
    lock_acquire(&h->lock);
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        LIST_FOR_EACH(region, r, lists[i], link)
            visit(region_span(r), context);
    lock_release(&h->lock);
}

void heap_walk_mappings(span_visitor *visit, void *context)
{
    HOMES_FOR_EACH(h)
        if (!h->by_request)
            visit_regions(h, visit, context);
    slabs_visit(visit, context);
}

static void forget_if_held(span range, void *address)
{
    if (span_holds(range, *(const void **)address))
        *(const void **)address = NULL;
}

bool heap_maps_address(const void *address)
{
    HOMES_FOR_EACH(h)
        visit_regions(h, forget_if_held, &address);
    return address == NULL;
}
