/* Regions grow with the shard, and are bound to a node only where the program has named one. */
#include "alloc/pages/mapping.h"

#include <string.h>

#include "alloc/pages/home.h"
#include "alloc/pages/page_map.h"
#include "alloc/pages/region_purge.h"
#include "alloc/sys/mode.h"
#include "numa/placement.h"

#define REGION_MIN    (4 * MIB)
#define REGION_GROWTH 4
#define THRIFTY_GROWTH                                                                             \
    16 /* a new region may instead be this many times smaller than those so far */

static atomic_bool are_locked;

void mappings_expect_locking(void)
{
    STORE_RELAXED(are_locked, true);
}

bool mappings_are_locked(void)
{
    return LOAD_RELAXED(are_locked);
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

static region *take_descriptor(shard *s)
{
    region *r = LIST_ENTRY_OF(s->spare_regions.last, region, link);
    if (!r)
        return region_new();
    list_remove(&s->spare_regions, &r->link);
    return r;
}

/* Describes new memory, or else gives it back. `base` may be NULL. */
static region *describe(shard *s, char *base, size_t bytes, bool is_huge_block, bool dense)
{
    region *r = base && page_map_cover(base, bytes) ? take_descriptor(s) : NULL;
    if (!r) {
        vm_unmap(base, base ? bytes : 0);
        return NULL;
    }
    if (s->home->by_request)
        placement_bind(base, bytes, s->home->node);
    memset(r, 0, offsetof(region, older));
    r->shard = s;
    r->base = base;
    r->end = bytes / GRANULE_SIZE;
    r->is_dense = dense;
    r->is_huge_block = is_huge_block;
    r->serial = s->regions.last ? CONTAINER_OF(s->regions.last, region, link)->serial + 1 : 0;
    s->mapped += bytes;
    if (dense)
        region_advise(r, region_span(r), true);
    return r;
}

region *mapping_make_huge_block(shard *s, size_t bytes, size_t alignment, bool dense)
{
    return describe(s, vm_map(bytes, max_size(alignment, EXTENT_SIZE)), bytes, true, dense);
}

/* Under `ulimit -v`, many shards' unused ends would leave the program no addresses. */
static size_t next_region_bytes(const shard *s, size_t least)
{
    if (mappings_are_locked() || (s->index > 0 && vm_addresses_are_limited()))
        return clamp_size(round_down(s->mapped / THRIFTY_GROWTH, EXTENT_SIZE), least, REGION_MAX);
    return clamp_size(REGION_GROWTH * s->mapped, max_size(least, REGION_MIN), REGION_MAX);
}

/* The program may have locked its memory in a way that no wrapper sees, or unlocked it since. */
static void cut_short_if_locked(region *r, size_t least)
{
    bool is_locked = vm_is_locked(r->base);
    if (atomic_exchange(&are_locked, is_locked) || !is_locked)
        return;
    vm_unmap(r->base + least, region_bytes(r) - least);
    r->shard->mapped -= region_bytes(r) - least;
    r->end = least / GRANULE_SIZE;
}

region *mapping_make_region(shard *s, size_t page_bytes, bool dense)
{
    size_t least = round_up(page_bytes, EXTENT_SIZE);
    for (size_t bytes = next_region_bytes(s, least);;
         bytes = max_size(round_down(bytes / 2, EXTENT_SIZE), least)) {
        char *base = vm_map(bytes, EXTENT_SIZE);
        if (base && active_mode.traces_malloc)
            base = avoid_half_word(base, bytes);
        region *r = describe(s, base, bytes, false, dense);
        if (r) {
            cut_short_if_locked(r, least);
            region_open(r);
        }
        if (r || bytes == least)
            return r;
    }
}

static size_t granules_ever_used(const region *r)
{
    return excess(min_size(r->frontier, r->end), r->first);
}

static size_t drop_free_ends(region *r, bool even_dirty)
{
    shard *s = r->shard;
    span before = region_span(r);
    lock_acquire(&s->lock);
    size_t used_before = granules_ever_used(r);
    size_t dirty = region_shrink(r, even_dirty);
    s->unmapped += (used_before - granules_ever_used(r)) * GRANULE_SIZE;
    shard_count_unused(s, region_bytes(r) - span_bytes(before));
    if (region_bytes(r) == 0) {
        memset(s->fresh_search, 0, sizeof s->fresh_search);
        memset(s->pooled_search, 0, sizeof s->pooled_search);
        list_remove(&s->regions, &r->link);
        list_append(&s->spare_regions, &r->link);
    }
    lock_release(&s->lock);
    vm_unmap(region_span(r).end, (size_t)(before.end - region_span(r).end));
    vm_unmap(before.start, (size_t)(region_span(r).start - before.start));
    s->mapped -= span_bytes(before) - region_bytes(r);
    return dirty;
}

size_t mapping_drop_free_ends(shard *s, size_t most_dirty)
{
    size_t dirty = 0;
    for (list_link *link = s->regions.last, *older; link; link = older) {
        older = link->previous;
        dirty += drop_free_ends(CONTAINER_OF(link, region, link), dirty < most_dirty);
    }
    return dirty;
}
