/* Cuts pages from a shard's regions, oldest first, and takes them back. */
#include "alloc/pages/pool.h"

#include "alloc/pages/holes.h"
#include "alloc/pages/huge_block.h"
#include "alloc/pages/ledger.h"
#include "alloc/pages/mapping.h"
#include "alloc/pages/region_purge.h"
#include "alloc/pages/slab.h"
#include "alloc/pages/stock.h"

#define DESCRIPTOR_BATCH 16
#define REGIONS_PER_HOLD 16
#define KEPT_WHILE_BUSY  (8 * MIB)

/* ---- With the pool's lock held, though they may let go of it for a while */

NOINLINE static void add_descriptors(shard *s)
{
    lock_release(&s->lock);
    page *batch = slab_alloc(DESCRIPTOR_BATCH * sizeof *batch);
    lock_acquire(&s->lock);
    for (size_t i = 0; batch && i < DESCRIPTOR_BATCH; i++)
        list_prepend(&s->spare_pages, &batch[i].link);
}

static page *take_descriptor(shard *s)
{
    if (unlikely(!s->spare_pages.last))
        add_descriptors(s);
    page *p = LIST_ENTRY_OF(s->spare_pages.last, page, link);
    if (p)
        list_remove(&s->spare_pages, &p->link);
    return p;
}

static run_history take_run(region *r, size_t from, size_t bytes)
{
    run_history history = region_take(r, from, bytes / GRANULE_SIZE);
    r->shard->usage.pooled -= bytes - history.fresh;
    shard_count_unused(r->shard, -bytes);
    size_t remapped = min_size(history.fresh - history.refaults, r->shard->unmapped);
    r->shard->unmapped -= remapped;
    history.refaults += remapped;
    return history;
}

static void give_run(region *r, const char *start, size_t bytes)
{
    region_give(r, region_granule_of(r, start), bytes / GRANULE_SIZE);
    r->shard->usage.pooled += bytes;
    shard_count_unused(r->shard, bytes);
    shard_note_room(r);
    stock_announce(r->shard);
}

static size_t granule_alignment(const pool_order *order)
{
    return max_size(order->alignment / GRANULE_SIZE, 1);
}

static bool cut_from(region *r, run_sort sort, pool_order *order, page *p)
{
    size_t from = region_find(r, sort, order->bytes / GRANULE_SIZE, granule_alignment(order));
    if (from == NO_RUN)
        return false;
    order->found = take_run(r, from, order->bytes);
    p->region = r;
    p->start = r->base + from * GRANULE_SIZE;
    return true;
}

/* A long search lets others in, and goes on from its hint. They may set that back, so each stretch
 * is longer than the last. */
static bool cut_from_oldest(shard *s, run_sort sort, pool_order *order, page *p)
{
    search_hint *hints = sort == RUN_DIRTY ? s->pooled_search : s->fresh_search[order->dense];
    search_hint *hint = &hints[alignment_index(granule_alignment(order))];
    for (size_t stretch = REGIONS_PER_HOLD;; stretch++) {
        region *r = hint->from && order->bytes >= hint->bytes
                        ? hint->from
                        : LIST_ENTRY_OF(s->regions.first, region, link);
        for (size_t left = stretch; r && left > 0; left--) {
            *hint = (search_hint){r, order->bytes};
            if ((sort == RUN_DIRTY || r->is_dense == order->dense) && cut_from(r, sort, order, p))
                return true;
            r = LIST_ENTRY_OF(r->link.next, region, link);
        }
        if (!r)
            return false;
        lock_release(&s->lock);
        spin_pause();
        lock_acquire(&s->lock);
    }
}

/* It drops the lock. */
static page *finish_taking(shard *s, const pool_order *order, page *p, bool taken)
{
    if (taken) {
        p->bytes = order->bytes;
        p->user = order->user;
        ledger_charge_and_unlock(s, p->user, p->bytes);
        return p;
    }
    if (p)
        list_append(&s->spare_pages, &p->link);
    lock_release(&s->lock);
    return NULL;
}

/* ---- Taking and returning */

/* Another thread may have mapped a region, or ended a purge, while we waited for that lock. */
static bool cut_from_new_region(shard *s, pool_order *order, page *p)
{
    lock_acquire(&s->mapping_lock);
    lock_acquire(&s->lock);
    bool is_cut = cut_from_oldest(s, RUN_FREE, order, p);
    if (!is_cut) {
        lock_release(&s->lock);
        region *r = mapping_make_region(s, order->bytes, order->dense);
        lock_acquire(&s->lock);
        if (r) {
            list_append(&s->regions, &r->link);
            shard_count_unused(s, region_bytes(r));
            is_cut = cut_from(r, RUN_FREE, order, p);
        }
    }
    lock_release(&s->lock);
    lock_release(&s->mapping_lock);
    return is_cut;
}

static bool cover_huge_block(page *p, region *r)
{
    p->region = r;
    p->start = r ? r->base : NULL;
    return r;
}

static bool lock_for(shard *s, const pool_order *order)
{
    if (s == order->user || !order->is_tactful) {
        lock_acquire(&s->lock);
        return true;
    }
    return (LOAD_RELAXED(s->stock) > KEPT_WHILE_BUSY || !shard_is_busy(s)) && lock_try(&s->lock);
}

static page *reuse_from(shard *s, pool_order *order)
{
    bool is_run = !needs_own_mapping(order->bytes, order->alignment);
    if (order->bytes > LOAD_RELAXED(s->stock) ||
        (is_run && order->bytes > LOAD_RELAXED(s->longest_run)) || !lock_for(s, order))
        return NULL;
    page *p = take_descriptor(s);
    bool taken = p && is_run && cut_from_oldest(s, RUN_DIRTY, order, p);
    if (p && !is_run) {
        lock_release(&s->lock);
        taken = cover_huge_block(p, huge_block_reuse(s, order));
        lock_acquire(&s->lock);
    }
    if (p && !taken && is_run && order->alignment <= GRANULE_SIZE)
        STORE_RELAXED(s->longest_run, order->bytes - 1);
    return finish_taking(s, order, p, taken);
}

page *pool_reuse_in_home(const shard *first, pool_order *order)
{
    STOCKED_SHARDS_FOR_EACH(s, first) {
        page *p = reuse_from(s, order);
        if (p)
            return p;
    }
    return NULL;
}

page *pool_expand(shard *s, pool_order *order)
{
    if (order->bytes > LOAD_RELAXED(s->unused) || needs_own_mapping(order->bytes, order->alignment))
        return NULL;
    lock_acquire(&s->lock);
    page *p = take_descriptor(s);
    return finish_taking(s, order, p, p && cut_from_oldest(s, RUN_FREE, order, p));
}

page *pool_map(shard *s, pool_order *order)
{
    lock_acquire(&s->lock);
    page *p = take_descriptor(s);
    lock_release(&s->lock);
    bool taken = p && (needs_own_mapping(order->bytes, order->alignment)
                           ? cover_huge_block(p, huge_block_map(s, order))
                           : cut_from_new_region(s, order, p));
    lock_acquire(&s->lock);
    return finish_taking(s, order, p, taken);
}

/* It drops the lock. */
static void finish_returning(shard *s, page *p, size_t held_bytes)
{
    list_append(&s->spare_pages, &p->link);
    ledger_charge_and_unlock(s, p->user, -held_bytes);
}

void pool_return(page *p, uint64_t now_ms)
{
    region *r = p->region;
    shard *s = r->shard;
    bool is_run = !r->is_huge_block;
    if (!is_run)
        huge_block_keep(r);
    lock_acquire(&s->lock);
    if (is_run)
        give_run(r, p->start, p->bytes);
    s->last_return_ms = now_ms;
    finish_returning(s, p, p->bytes);
}

/* A region knows only of whole granules. What cannot be purged counts as held, holes and all. */
static void give_run_and_purge(page *p)
{
    region *r = p->region;
    size_t in_holes = p->bytes - page_held_bytes(p);
    give_run(r, p->start, p->bytes);
    size_t purged = region_purge_run(r, region_granule_of(r, p->start), p->bytes / GRANULE_SIZE);
    r->shard->usage.pooled -= purged;
    ledger_release(excess(purged, in_holes));
    ledger.held += excess(in_holes, purged);
    STORE_RELAXED(p->holes, 0);
}

void pool_return_purged(page *p)
{
    shard *s = p->region->shard;
    size_t held_bytes = page_held_bytes(p);
    bool is_run = !p->region->is_huge_block;
    lock_acquire(&s->mapping_lock);
    if (!is_run)
        huge_block_unmap(p->region);
    lock_acquire(&s->lock);
    if (is_run)
        give_run_and_purge(p);
    finish_returning(s, p, held_bytes);
    lock_release(&s->mapping_lock);
}

/* ---- Resizing */

static bool resize_run(page *p, size_t bytes, run_history *history)
{
    region *r = p->region;
    size_t after = region_granule_of(r, p->start + p->bytes);
    if (bytes < p->bytes)
        give_run(r, p->start + bytes, p->bytes - bytes);
    else if (region_is_free(r, after, (bytes - p->bytes) / GRANULE_SIZE))
        *history = take_run(r, after, bytes - p->bytes);
    else
        return false;
    return true;
}

bool pool_resize(page *p, size_t bytes, run_history *history)
{
    region *r = p->region;
    size_t before = p->bytes;
    *history = (run_history){0};
    /* Only the marker looks up addresses inside a block. */
    if (r->is_huge_block && !huge_block_resize(r, bytes, p->traced ? bytes : GRANULE_SIZE))
        return false;
    lock_acquire(&r->shard->lock);
    if (r->is_huge_block) {
        history->fresh = excess(bytes, before);
        p->start = r->base;
    }
    bool resized = r->is_huge_block || resize_run(p, bytes, history);
    p->bytes = resized ? bytes : before;
    ledger_charge_and_unlock(r->shard, p->user, p->bytes - before);
    return resized;
}

/* ---- Purging */

size_t pool_purge(shard *s, size_t bytes, size_t unit)
{
    lock_acquire(&s->mapping_lock);
    size_t unmapped = huge_blocks_unmap_spares(s, bytes);
    bytes = min_size(excess(bytes, unmapped), LOAD_RELAXED(s->stock));
    size_t purged = 0;
    for (list_link *link = s->regions.last; link && purged < bytes; link = link->previous)
        purged += region_purge(CONTAINER_OF(link, region, link), bytes - purged, unit);
    /* Locked memory can only be unmapped. And under `ulimit -v`, others need the addresses. */
    if (purged < bytes && mappings_are_locked())
        purged += mapping_drop_free_ends(s, bytes - purged);
    else if (purged > 0 && vm_addresses_are_limited())
        mapping_drop_free_ends(s, 0);
    ledger_release(purged);
    lock_acquire(&s->lock);
    s->usage.pooled -= purged;
    ledger_note(s);
    ledger_publish(s);
    lock_release(&s->lock);
    lock_release(&s->mapping_lock);
    return unmapped + purged;
}

void pool_purge_beside_pages(shard *s, bool even_if_growing)
{
    lock_acquire(&s->mapping_lock);
    LIST_FOR_EACH(region, r, &s->regions, link) {
        if (even_if_growing || !LOAD_RELAXED(r->has_grown))
            region_purge_beside_pages(r);
        STORE_RELAXED(r->has_grown, false);
    }
    lock_release(&s->mapping_lock);
}

void pool_shrink(shard *s)
{
    lock_acquire(&s->mapping_lock);
    mapping_drop_free_ends(s, 0);
    lock_release(&s->mapping_lock);
}
