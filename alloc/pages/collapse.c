/* The advice lets khugepaged do it in time. Where the kernel will, it is done at once. */
#include "alloc/pages/collapse.h"

#include <string.h>

#include "alloc/pages/huge_pages.h"
#include "alloc/pages/ledger.h"
#include "alloc/pages/region_purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/residency.h"
#include "alloc/sys/settings.h"
#include "numa/placement.h"

#define LEAST_HEAP   (16 * MIB) /* a smaller one fits the TLB well enough */
#define FILLED_SHARE 0.96

static bool round_is_on;

/* A collapse would ignore the administrator's choice. */
static bool system_allows_huge_pages(void)
{
    static enum { UNKNOWN, ALLOWED, FORBIDDEN } verdict;
    char choices[32];
    if (verdict == UNKNOWN) {
        const char *path = "/sys/kernel/mm/transparent_hugepage/enabled";
        bool allows =
            kernel_read_text(path, choices, sizeof choices) && !strstr(choices, "[never]");
        verdict = allows ? ALLOWED : FORBIDDEN;
    }
    return verdict == ALLOWED;
}

void collapse_start_round(void)
{
    round_is_on = settings.huge_pages != HUGE_PAGES_OFF &&
                  LOAD_RELAXED(ledger.held) >= LEAST_HEAP && system_allows_huge_pages();
    for (shard *s = shard_newest(); s && round_is_on; s = s->older) {
        lock_acquire(&s->mapping_lock);
        LIST_FOR_EACH(region, r, &s->regions, link)
            r->next_to_collapse = 0;
        /* mremap needs a huge block to be advised as a whole. It is then gone through once. */
        LIST_FOR_EACH(region, r, &s->huge_blocks, link)
            if (!r->advised_extents && huge_pages_suit_block(r))
                region_advise(r, region_span(r), true);
        lock_release(&s->mapping_lock);
    }
}

static bool is_all_in_use(const region *r, size_t extent)
{
    size_t end = (extent + 1) * EXTENT_GRANULES;
    lock_acquire(&r->shard->lock);
    size_t first_free = bitmap_next(r->bits[RUN_FREE], extent * EXTENT_GRANULES, end, true);
    lock_release(&r->shard->lock);
    return first_free == end;
}

static bool is_candidate(const region *r, size_t extent)
{
    return r->is_huge_block || (!(r->advised_extents >> extent & 1) && is_all_in_use(r, extent));
}

/* The next extent that may be worth a collapse, or NULL. */
static char *next_candidate(region *r)
{
    if (LOAD_RELAXED(r->keeps_small_pages) || (r->is_huge_block && !r->advised_extents))
        return NULL;
    r->next_to_collapse = max_size(r->next_to_collapse, r->first / EXTENT_GRANULES);
    while (r->next_to_collapse < r->end / EXTENT_GRANULES)
        if (is_candidate(r, r->next_to_collapse++))
            return r->base + (r->next_to_collapse - 1) * EXTENT_SIZE;
    return NULL;
}

/* Looks at one more extent, and says whether there was any. Pages that are shared with a forked
 * process must stay so, and those on different nodes where they are. */
static bool try_next_in(shard *s, const list *regions)
{
    span extent = {0};
    bool is_filled = false;
    lock_acquire(&s->mapping_lock);
    LIST_FOR_EACH(region, r, regions, link) {
        if (!(extent.start = next_candidate(r)))
            continue;
        extent.end = extent.start + EXTENT_SIZE;
        is_filled = residency_share(extent) >= FILLED_SHARE &&
                    residency_private_share(extent) >= FILLED_SHARE &&
                    placement_node_of_range(extent.start, EXTENT_SIZE) != SEVERAL_NODES;
        if (is_filled && !r->is_huge_block)
            region_advise(r, extent, true);
        break;
    }
    lock_release(&s->mapping_lock);
    /* It may take long. Should the memory be purged meanwhile, the advice goes and it fails. */
    if (is_filled)
        vm_collapse(extent);
    return extent.start;
}

bool collapse_continue(uint64_t deadline_ns)
{
    for (shard *s = shard_newest(); s && round_is_on; s = s->older)
        while (try_next_in(s, &s->huge_blocks) || try_next_in(s, &s->regions))
            if (clock_ns() > deadline_ns)
                return false;
    round_is_on = false;
    return true;
}
