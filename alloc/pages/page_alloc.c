/* The steps of LPS, and the accounts that go with them. */
#include "alloc/pages/page_alloc.h"

#include "alloc/pages/advice.h"
#include "alloc/pages/first_touch.h"
#include "alloc/pages/ledger.h"
#include "alloc/pages/lenders.h"
#include "alloc/pages/mapping.h"
#include "alloc/pages/page_map.h"
#include "alloc/pages/purge.h"
#include "alloc/pages/slow_faults.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/invariant.h"
#include "alloc/sys/settings.h"

size_t page_bytes_for(size_t size, size_t alignment)
{
    if ((size | alignment) >> ADDRESS_BITS)
        return 0;
    return round_up(max_size(size, 1),
                    needs_own_mapping(size, alignment) ? EXTENT_SIZE : GRANULE_SIZE);
}

static pool_order order_for(const page_request *request)
{
    return (pool_order){
        .user = request->user,
        .bytes = page_bytes_for(request->bytes, request->alignment),
        .alignment = request->alignment,
        .zeroed = request->zeroed,
    };
}

static bool may_borrow(const page_request *request)
{
    return request->reach == REACH_ANYWHERE && !request->user->home->by_request;
}

/* Steps 2 and 3. The answer is yes too if other nodes have given up as much. */
NOINLINE static bool may_take_new_memory(shard *user, size_t bytes)
{
    lps_ledger figures = ledger_foresee(user, bytes);
    if (likely(!LOAD_RELAXED(homes_are_several)) || user->home->by_request)
        return true;
    double k = ledger_k(bytes);
    bool may_expand = lps_may_expand(&figures, k);
    size_t surplus = min_size(lps_surplus(&figures, k, bytes), bytes);
    return surplus == 0 || lenders_make_room(user->home, &figures, surplus) || may_expand;
}

/* From any shard of the home that has at least so much address space to spare. */
static page *expand_wherever(pool_order *order, size_t least_unused)
{
    for (size_t i = 0; i < MOST_SHARDS; i++) {
        shard *s = order->user->home->shards[i];
        page *p = s && LOAD_RELAXED(s->unused) >= least_unused ? pool_expand(s, order) : NULL;
        if (p)
            return p;
    }
    return NULL;
}

static page *expand_into_any_gap(pool_order *order)
{
    page *p = expand_wherever(order, 0);
    order->dense = !order->dense;
    p = p ?: expand_wherever(order, 0);
    order->dense = !order->dense;
    return p;
}

/* What one shard has left after a peak serves the others, or the heap would map all their peaks.
 * Once memory is locked, even the smallest gap is resident. */
static page *take_from_os(pool_order *order)
{
    if (!ledger_reserve(order->bytes))
        return NULL;
    page *p = pool_expand(order->user, order);
    if (!p)
        p = mappings_are_locked() ? expand_into_any_gap(order)
                                  : expand_wherever(order, 2 * REGION_MAX);
    if (!p)
        p = pool_map(order->user, order) ?: expand_into_any_gap(order);
    ledger_settle(order->bytes, p ? order->found.fresh : 0);
    return p;
}

static page *take_new_or_any(const page_request *request, pool_order *order)
{
    order->dense = !mappings_are_locked() &&
                   huge_pages_are_wanted(order->user, order->bytes, request->outlook);
    page *p = take_from_os(order);
    if (!p)
        p = pool_reuse_in_home(order->user, order);
    if (!p)
        return may_borrow(request) ? lenders_lend(order) : NULL;
    if (request->outlook == FILL_UNKNOWN && !p->region->is_dense && order->found.fresh == p->bytes)
        huge_pages_sample(order->user, page_span(p));
    if (request->outlook == FILL_CERTAIN && order->found.fresh == p->bytes)
        slow_faults_avoid(p);
    return p;
}

/* Purging goes deep into the caller's stack, so the functions that may purge are reached by tail
 * calls. For that, each order ends with its block. */
NOINLINE static page *finish_page(page *p, const page_request *request, size_t fresh,
                                  size_t refaults, span stale)
{
    if (fresh > 0)
        purge_after_expansion(p->user, &(run_history){.fresh = fresh, .refaults = refaults});
    p->sample_of = NO_SAMPLE;
    if (first_touch_may_divide(p) && request->outlook == FILL_UNKNOWN)
        first_touch_prepare(p, stale.start);
    if (request->zeroed && stale.start)
        vm_zero(stale);
    p->traced = UNTRACED;
    p->sharers = NO_SHARERS;
    p->is_untouched = !stale.start;
    p->state = PAGE_FULL;
    uint64_t now_ms = clock_coarse_ms();
    STORE_RELAXED(p->user->last_take_ms, now_ms);
    home_note_use(p->user->home, now_ms);
    if (LOAD_RELAXED(ledger.pooled) > 0)
        purge_by_age(now_ms);
    return p;
}

NOINLINE static page *borrow_or_expand(const page_request *request, bool borrows_first)
{
    page *p;
    run_history found;
    {
        pool_order order = order_for(request);
        p = (borrows_first ? lenders_lend(&order) : NULL) ?: take_new_or_any(request, &order);
        found = order.found;
    }
    return p ? finish_page(p, request, found.fresh, found.refaults, found.stale) : NULL;
}

NOINLINE static page *take_beyond_home(const page_request *request, size_t bytes)
{
    bool must_borrow = !may_take_new_memory(request->user, bytes);
    return must_borrow && !may_borrow(request) ? NULL : borrow_or_expand(request, must_borrow);
}

/* A thread that would get in the way of another shard does better to fill its own. Purging then
 * takes the surplus from the other, so memory moves to where it is used. */
page *page_alloc(const page_request *request)
{
    page *p;
    size_t bytes;
    span stale;
    {
        pool_order order = order_for(request);
        if ((bytes = order.bytes) == 0)
            return NULL;
        order.is_tactful = purge_period_ms() != PURGE_NEVER;
        p = pool_reuse_in_home(order.user, &order);
        stale = order.found.stale;
    }
    return p ? finish_page(p, request, 0, 0, stale) : take_beyond_home(request, bytes);
}

static void set_entries(const page *p, page *entry)
{
    /* Only the marker looks up addresses inside a block. */
    page_map_set(p->start, p->region->is_huge_block && !p->traced ? GRANULE_SIZE : p->bytes, entry);
}

void page_publish(page *p)
{
    set_entries(p, p);
}

void page_release(page *p)
{
    shard *s = p->region->shard;
    uint64_t now_ms = clock_coarse_ms();
    INVARIANT(LOAD_RELAXED(p->owner) == NULL);
    set_entries(p, NULL);
    if (region_may_have_advice(p->region) && !advice_undo(p->region, page_span(p))) {
        vm_purge(p->start, p->bytes); /* its addresses are lost */
        return;
    }
    home_note_use(p->user->home, now_ms);
    if (LOAD_RELAXED(p->holes) || (first_touch_places(s->home) && first_touch_has_strayed(p)))
        pool_return_purged(p);
    else
        pool_return(p, now_ms);
    purge_after_return(s, now_ms);
}

bool page_resize(page *p, size_t size)
{
    shard *s = p->region->shard;
    size_t before = p->bytes;
    size_t bytes = page_bytes_for(size, 0);
    size_t growth = excess(bytes, before);
    if (bytes == before)
        return true;
    if (bytes == 0 || needs_own_mapping(bytes, 0) != p->region->is_huge_block ||
        !ledger_reserve(growth))
        return false;

    if (growth == 0 && region_may_have_advice(p->region) &&
        !advice_undo(p->region, (span){p->start + bytes, p->start + before}))
        return false;

    /* Addresses that the block gives up may be another thread's at once. */
    bool gives_up_addresses = growth == 0 || p->region->is_huge_block;
    if (gives_up_addresses)
        set_entries(p, NULL);
    run_history history;
    bool resized = pool_resize(p, bytes, &history);
    p->block_size = p->bytes;
    if (p->traced && history.stale.start)
        vm_zero(history.stale);
    if (gives_up_addresses)
        page_publish(p);
    else
        page_map_set(p->start + before, p->bytes - before, p);

    ledger_settle(growth, history.fresh);
    if (history.fresh > 0)
        purge_after_expansion(s, &history);
    else if (growth == 0)
        purge_after_return(s, clock_coarse_ms());
    return resized;
}
