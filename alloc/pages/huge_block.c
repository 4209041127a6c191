/* A freed huge block is pooled whole, and cut down to fit the next one. */
#include "alloc/pages/huge_block.h"

#include "alloc/pages/huge_pages.h"
#include "alloc/pages/ledger.h"
#include "alloc/pages/mapping.h"
#include "alloc/pages/page_map.h"
#include "alloc/pages/region_purge.h"
#include "alloc/pages/stock.h"

/* A change below zero wraps round. */
static void count_pooled(shard *s, size_t change)
{
    lock_acquire(&s->lock);
    s->usage.pooled += change;
    stock_announce(s);
    ledger_note(s);
    lock_release(&s->lock);
}

static void shorten(region *r, size_t bytes)
{
    size_t cut = region_bytes(r) - bytes;
    vm_unmap(r->base + bytes, cut);
    r->end = bytes / GRANULE_SIZE;
    r->shard->mapped -= cut;
    ledger_release(cut);
}

static bool lengthen(region *r, size_t bytes, size_t entered)
{
    if (!r->advised_extents && huge_pages_suit_block(r)) /* mremap extends the advice */
        region_advise(r, region_span(r), true);
    if (!page_map_cover(r->base, entered) || !vm_remap(r->base, region_bytes(r), bytes, IN_PLACE)) {
        page_map_leaf *leaves = page_map_new_leaves(entered);
        if (!leaves)
            return false;
        char *moved = vm_remap(r->base, region_bytes(r), bytes, MAY_MOVE);
        page_map_cover_with(moved ? moved : r->base, entered, leaves);
        if (!moved)
            return false;
        r->base = moved;
    }
    r->shard->mapped += bytes - region_bytes(r);
    r->end = bytes / GRANULE_SIZE;
    return true;
}

static void move_between(list *from, list *to, region *r)
{
    list_remove(from, &r->link);
    list_append(to, &r->link);
}

void huge_block_unmap(region *in_use)
{
    shorten(in_use, 0);
    move_between(&in_use->shard->huge_blocks, &in_use->shard->spare_regions, in_use);
}

size_t huge_blocks_unmap_spares(shard *s, size_t bytes)
{
    size_t unmapped = 0;
    LIST_FOR_EACH(region, r, &s->spare_huge_blocks, link) {
        if (unmapped >= bytes)
            break;
        unmapped += region_bytes(r);
        shorten(r, 0);
        move_between(&s->spare_huge_blocks, &s->spare_regions, r);
    }
    if (unmapped > 0)
        count_pooled(s, -unmapped);
    return unmapped;
}

static region *best_spare(shard *s, const pool_order *order)
{
    region *best = NULL;
    LIST_FOR_EACH(region, r, &s->spare_huge_blocks, link)
        if (region_bytes(r) >= order->bytes && (!best || r->end < best->end) &&
            r->base == align_down(r->base, max_size(order->alignment, GRANULE_SIZE)))
            best = r;
    return best && page_map_cover(best->base, order->bytes) ? best : NULL;
}

region *huge_block_reuse(shard *s, pool_order *order)
{
    lock_acquire(&s->mapping_lock);
    region *r = order->zeroed ? NULL : best_spare(s, order);
    if (r) {
        move_between(&s->spare_huge_blocks, &s->huge_blocks, r);
        count_pooled(s, -region_bytes(r));
        shorten(r, order->bytes);
        order->found = (run_history){.stale = region_span(r)};
    }
    lock_release(&s->mapping_lock);
    return r;
}

region *huge_block_map(shard *s, pool_order *order)
{
    lock_acquire(&s->mapping_lock);
    /* The spares did not serve, and would only pile up. Nor would keeping more have helped. */
    bool keeping_would_help = huge_blocks_unmap_spares(s, order->bytes) == 0 && !order->zeroed;
    order->found =
        (run_history){.fresh = order->bytes, .refaults = keeping_would_help ? order->bytes : 0};
    region *r = mapping_make_huge_block(s, order->bytes, order->alignment, order->dense);
    if (r)
        list_append(&s->huge_blocks, &r->link);
    lock_release(&s->mapping_lock);
    return r;
}

void huge_block_keep(region *r)
{
    shard *s = r->shard;
    lock_acquire(&s->mapping_lock);
    move_between(&s->huge_blocks, &s->spare_huge_blocks, r);
    count_pooled(s, region_bytes(r));
    lock_release(&s->mapping_lock);
}

bool huge_block_resize(region *r, size_t bytes, size_t entered)
{
    bool resized = true;
    lock_acquire(&r->shard->mapping_lock);
    if (bytes < region_bytes(r))
        shorten(r, bytes);
    else
        resized = lengthen(r, bytes, entered);
    lock_release(&r->shard->mapping_lock);
    return resized;
}
