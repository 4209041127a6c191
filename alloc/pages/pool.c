/* Finds room for pages among a home's regions, oldest first, and maps more. */
#include "alloc/pages/pool.h"

#include <string.h>

#include "alloc/pages/holes.h"
#include "alloc/pages/ledger.h"
#include "alloc/pages/page_map.h"
#include "alloc/pages/slab.h"
#include "alloc/sys/mode.h"
#include "numa/topology.h"

#define REGION_MIN    (4 * MIB)
#define REGION_GROWTH 4
#define LOCKED_GROWTH 16 /* a new region is then this many times smaller than those so far */

/* After mlockall, all that is mapped is resident. */
static atomic_bool mappings_are_locked;

void pool_expect_locking(void)
{
    STORE_RELAXED(mappings_are_locked, true);
}

static unsigned shard_for_fresh(const pool_order *order)
{
    return order->dense && !LOAD_RELAXED(mappings_are_locked) ? max_size(order->shard, 1) : 0;
}

/* ---- Descriptors */

static page *new_descriptor(home *h)
{
    page *p = LIST_ENTRY_OF(h->spare_pages.last, page, link);
    if (!p)
        return slab_alloc(sizeof *p);
    list_remove(&h->spare_pages, &p->link);
    return p;
}

/* Stale words often point just above a multiple of 4 GiB, and would hide a leak there. A fence is
 * left mapped, so that no later region is offered the place either. */
static char *avoid_half_word(char *base, size_t bytes)
{
    char *fence = align_up(base, HALF_WORD_RANGE);
    if (fence >= base + bytes)
        return base;
    vm_unmap(base, (size_t)(fence - base));
    vm_unmap(fence + SMALL_NUMBERS, (size_t)(base + bytes - fence) - SMALL_NUMBERS);
    return vm_map(bytes, EXTENT_SIZE);
}

/* Inline, since it lies on the deepest path through the stack of malloc's caller. */
ALWAYS_INLINE region *map_region(home *h, size_t bytes, const pool_order *order)
{
    bool huge_block = needs_own_mapping(order->bytes, order->alignment);
    region *r = LIST_ENTRY_OF(h->spare_regions.last, region, link);
    if (r)
        list_remove(&h->spare_regions, &r->link);
    else if (!(r = region_new()))
        return NULL;
    char *base = vm_map(bytes, max_size(order->alignment, EXTENT_SIZE));
    if (base && !huge_block && active_mode.traces_malloc)
        base = avoid_half_word(base, bytes);
    if (!base || !page_map_cover(base, bytes)) {
        vm_unmap(base, base ? bytes : 0);
        list_append(&h->spare_regions, &r->link);
        return NULL;
    }
    topology_place(base, bytes, h->node, h->by_request);
    memset(r, 0, offsetof(region, older));
    r->home = h;
    r->base = base;
    r->end = bytes / GRANULE_SIZE;
    r->shard = (uint8_t)shard_for_fresh(order);
    r->is_huge_block = huge_block;
    r->serial = h->regions.last ? CONTAINER_OF(h->regions.last, region, link)->serial + 1 : 0;
    list_append(huge_block ? &h->huge_blocks : &h->regions, &r->link);
    h->mapped += bytes;
    if (r->shard)
        region_advise(r, region_span(r), true);
    return r;
}

/* ---- Pages cut from regions */

static run_history take_run(region *r, size_t from, size_t bytes)
{
    run_history history = region_take(r, from, bytes / GRANULE_SIZE);
    r->home->usage.pooled -= bytes - history.fresh;
    size_t remapped = min_size(history.fresh - history.refaults, r->home->unmapped);
    r->home->unmapped -= remapped;
    history.refaults += remapped;
    return history;
}

static void rewind_searches(search_hint *hints, region *r)
{
    for (size_t i = 0; i < ALIGNMENTS; i++)
        if (hints[i].from && hints[i].from->serial > r->serial)
            hints[i].from = r;
}

static void give_run(region *r, const char *start, size_t bytes)
{
    home *h = r->home;
    region_give(r, region_granule_of(r, start), bytes / GRANULE_SIZE);
    h->usage.pooled += bytes;
    STORE_RELAXED(h->longest_run, SIZE_MAX);
    rewind_searches(h->fresh_search[r->shard], r);
    rewind_searches(h->pooled_search, r);
}

static size_t granule_alignment(const pool_order *order)
{
    return max_size(order->alignment / GRANULE_SIZE, 1);
}

static size_t find_run(region *r, run_sort sort, const pool_order *order)
{
    return region_find(r, sort, order->bytes / GRANULE_SIZE, granule_alignment(order));
}

static bool cut_from(region *r, run_sort sort, const pool_order *order, page *p,
                     run_history *history)
{
    size_t from = find_run(r, sort, order);
    if (from == NO_RUN)
        return false;
    *history = take_run(r, from, order->bytes);
    p->region = r;
    p->start = r->base + from * GRANULE_SIZE;
    return true;
}

static region *next_region(const region *r)
{
    return LIST_ENTRY_OF(r->link.next, region, link);
}

#define ANY_SHARD SHARDS

/* The oldest region of the shard that can serve the order, or NULL. */
static region *search(home *h, search_hint *hints, unsigned shard, run_sort sort,
                      const pool_order *order)
{
    search_hint *hint = &hints[alignment_index(granule_alignment(order))];
    region *r = hint->from && order->bytes >= hint->bytes
                    ? hint->from
                    : LIST_ENTRY_OF(h->regions.first, region, link);
    for (; r; r = next_region(r)) {
        *hint = (search_hint){r, order->bytes};
        if ((shard == ANY_SHARD || r->shard == shard) && find_run(r, sort, order) != NO_RUN)
            break;
    }
    return r;
}

static bool cut_pooled(home *h, const pool_order *order, page *p, run_history *history)
{
    region *oldest = search(h, h->pooled_search, ANY_SHARD, RUN_DIRTY, order);
    for (region *r = oldest; r; r = next_region(r))
        if ((r->shard == 0 || r->shard == order->shard) &&
            cut_from(r, RUN_DIRTY, order, p, history))
            return true;
    return oldest && cut_from(oldest, RUN_DIRTY, order, p, history);
}

static size_t next_region_bytes(const home *h, size_t least)
{
    if (LOAD_RELAXED(mappings_are_locked))
        return clamp_size(round_down(h->mapped / LOCKED_GROWTH, EXTENT_SIZE), least, REGION_MAX);
    return clamp_size(REGION_GROWTH * h->mapped, max_size(least, REGION_MIN), REGION_MAX);
}

/* The program may have locked its memory in a way that no wrapper sees, or unlocked it since. */
static void cut_short_if_locked(region *r, size_t least)
{
    bool is_locked = vm_is_locked(r->base);
    if (atomic_exchange(&mappings_are_locked, is_locked) || !is_locked)
        return;
    vm_unmap(r->base + least, region_bytes(r) - least);
    r->home->mapped -= region_bytes(r) - least;
    r->end = least / GRANULE_SIZE;
}

static bool cut_fresh(home *h, const pool_order *order, page *p, run_history *history)
{
    unsigned shard = shard_for_fresh(order);
    region *r = search(h, h->fresh_search[shard], shard, RUN_FREE, order);
    if (r)
        return cut_from(r, RUN_FREE, order, p, history);
    size_t least = round_up(order->bytes, EXTENT_SIZE);
    size_t bytes = next_region_bytes(h, least);
    while (!(r = map_region(h, bytes, order)) && bytes > least)
        bytes = max_size(round_down(bytes / 2, EXTENT_SIZE), least);
    if (r) {
        cut_short_if_locked(r, least);
        region_open(r);
        return cut_from(r, RUN_FREE, order, p, history);
    }
    LIST_FOR_EACH(region, any, &h->regions, link)
        if (cut_from(any, RUN_FREE, order, p, history))
            return true;
    return false;
}

/* ---- Huge blocks */

static void shorten_huge_block(region *r, size_t bytes)
{
    size_t cut = region_bytes(r) - bytes;
    vm_unmap(r->base + bytes, cut);
    r->end = bytes / GRANULE_SIZE;
    r->home->mapped -= cut;
    ledger_release(cut);
}

/* `entered` is how much of it the page map must cover. */
static bool lengthen_huge_block(region *r, size_t bytes, size_t entered, bool dense)
{
    if (dense && !r->advised_extents) /* mremap extends the advice */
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
    r->home->mapped += bytes - region_bytes(r);
    r->end = bytes / GRANULE_SIZE;
    return true;
}

static bool reuse_huge_block(home *h, const pool_order *order, page *p, run_history *history)
{
    region *best = NULL;
    LIST_FOR_EACH(region, r, &h->spare_huge_blocks, link)
        if (region_bytes(r) >= order->bytes && (!best || r->end < best->end) &&
            r->base == align_down(r->base, max_size(order->alignment, GRANULE_SIZE)))
            best = r;
    if (!best || order->zeroed || !page_map_cover(best->base, order->bytes))
        return false;
    list_remove(&h->spare_huge_blocks, &best->link);
    list_append(&h->huge_blocks, &best->link);
    h->usage.pooled -= region_bytes(best);
    shorten_huge_block(best, order->bytes);
    *history = (run_history){.stale = region_span(best)};
    p->region = best;
    p->start = best->base;
    return true;
}

static size_t unmap_spares(home *h, size_t bytes)
{
    size_t unmapped = 0;
    LIST_FOR_EACH(region, r, &h->spare_huge_blocks, link) {
        if (unmapped >= bytes)
            break;
        unmapped += region_bytes(r);
        shorten_huge_block(r, 0);
        list_remove(&h->spare_huge_blocks, &r->link);
        list_append(&h->spare_regions, &r->link);
    }
    h->usage.pooled -= unmapped;
    return unmapped;
}

static bool map_huge_block(home *h, const pool_order *order, page *p, run_history *history)
{
    /* The spares did not serve, and would only pile up. Nor would keeping more have helped. */
    bool keeping_would_help = unmap_spares(h, order->bytes) == 0 && !order->zeroed;
    region *r = map_region(h, order->bytes, order);
    if (!r)
        return false;
    *history =
        (run_history){.fresh = order->bytes, .refaults = keeping_would_help ? order->bytes : 0};
    p->region = r;
    p->start = r->base;
    return true;
}

/* ---- The pool as a whole */

static page *finish_taking(home *h, page *p, size_t bytes, bool taken)
{
    if (!taken) {
        list_append(&h->spare_pages, &p->link);
        return NULL;
    }
    p->bytes = bytes;
    return p;
}

page *pool_reuse(home *h, const pool_order *order, run_history *history)
{
    page *p = h->usage.pooled >= order->bytes ? new_descriptor(h) : NULL;
    if (!p)
        return NULL;
    return finish_taking(h, p, order->bytes,
                         needs_own_mapping(order->bytes, order->alignment)
                             ? reuse_huge_block(h, order, p, history)
                             : cut_pooled(h, order, p, history));
}

page *pool_expand(home *h, const pool_order *order, run_history *history)
{
    page *p = new_descriptor(h);
    if (!p)
        return NULL;
    return finish_taking(h, p, order->bytes,
                         needs_own_mapping(order->bytes, order->alignment)
                             ? map_huge_block(h, order, p, history)
                             : cut_fresh(h, order, p, history));
}

/* A region knows only of whole granules. What cannot be purged counts as held, holes and all. */
static void purge_around_holes(page *p)
{
    region *r = p->region;
    size_t in_holes = p->bytes - page_held_bytes(p);
    size_t purged = region_purge_run(r, region_granule_of(r, p->start), p->bytes / GRANULE_SIZE);
    r->home->usage.pooled -= purged;
    ledger_release(excess(purged, in_holes));
    ledger.held += excess(in_holes, purged);
    STORE_RELAXED(p->holes, 0);
}

void pool_return(home *h, page *p)
{
    region *r = p->region;
    if (r->is_huge_block) {
        list_remove(&h->huge_blocks, &r->link);
        list_append(&h->spare_huge_blocks, &r->link);
        h->usage.pooled += p->bytes;
    } else {
        give_run(r, p->start, p->bytes);
    }
    if (LOAD_RELAXED(p->holes))
        purge_around_holes(p);
    list_append(&h->spare_pages, &p->link);
}

bool pool_resize(page *p, size_t bytes, bool dense, run_history *history)
{
    region *r = p->region;
    size_t growth = excess(bytes, p->bytes);
    *history = (run_history){0};
    if (r->is_huge_block) {
        if (growth == 0)
            shorten_huge_block(r, bytes);
        else if (!lengthen_huge_block(r, bytes, p->traced ? bytes : GRANULE_SIZE, dense))
            return false;
        history->fresh = growth;
        p->start = r->base;
    } else if (growth == 0) {
        give_run(r, p->start + bytes, p->bytes - bytes);
    } else {
        size_t after = region_granule_of(r, p->start + p->bytes);
        if (!region_is_free(r, after, growth / GRANULE_SIZE))
            return false;
        *history = take_run(r, after, growth);
    }
    p->bytes = bytes;
    return true;
}

/* Gives the dirty bytes that went, of which `most_dirty` are enough. */
static size_t unmap_free_ends(home *h, size_t most_dirty)
{
    size_t dirty = 0;
    memset(h->fresh_search, 0, sizeof h->fresh_search);
    memset(h->pooled_search, 0, sizeof h->pooled_search);
    for (list_link *link = h->regions.last, *older; link; link = older) {
        older = link->previous;
        region *r = CONTAINER_OF(link, region, link);
        size_t before = region_bytes(r);
        size_t used_before = excess(min_size(r->frontier, r->end), r->first);
        dirty += region_shrink(r, dirty < most_dirty);
        h->mapped -= before - region_bytes(r);
        h->unmapped +=
            (used_before - excess(min_size(r->frontier, r->end), r->first)) * GRANULE_SIZE;
        if (region_bytes(r) == 0) {
            list_remove(&h->regions, &r->link);
            list_append(&h->spare_regions, &r->link);
        }
    }
    return dirty;
}

size_t pool_purge(home *h, size_t bytes, size_t unit)
{
    size_t unmapped = unmap_spares(h, bytes);
    bytes = min_size(bytes, unmapped + h->usage.pooled);
    size_t purged = unmapped;
    for (list_link *link = h->regions.last; link && purged < bytes; link = link->previous)
        purged += region_purge(CONTAINER_OF(link, region, link), bytes - purged, unit);
    /* Locked memory can only be unmapped. And under `ulimit -v`, others need the addresses. */
    if (purged < bytes && LOAD_RELAXED(mappings_are_locked))
        purged += unmap_free_ends(h, bytes - purged);
    else if (purged > unmapped && vm_addresses_are_limited())
        unmap_free_ends(h, 0);
    ledger_release(purged - unmapped);
    h->usage.pooled -= purged - unmapped;
    ledger_note(h);
    return purged;
}

void pool_purge_beside_pages(home *h, bool even_if_growing)
{
    LIST_FOR_EACH(region, r, &h->regions, link) {
        if (even_if_growing || !r->has_grown)
            region_purge_beside_pages(r);
        r->has_grown = false;
    }
}

void pool_shrink(home *h)
{
    unmap_free_ends(h, 0);
}
