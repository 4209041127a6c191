/* The four steps of LPS, and the accounts that go with them. */
#include "alloc/pages/page_alloc.h"

#include <limits.h>

#include "alloc/pages/advice.h"
#include "alloc/pages/holes.h"
#include "alloc/pages/ledger.h"
#include "alloc/pages/page_map.h"
#include "alloc/pages/pool.h"
#include "alloc/pages/purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/invariant.h"
#include "alloc/sys/vm.h"
#include "numa/topology.h"

size_t page_bytes_for(size_t size, size_t alignment)
{
    if ((size | alignment) >> ADDRESS_BITS)
        return 0;
    return round_up(max_size(size, 1),
                    needs_own_mapping(size, alignment) ? EXTENT_SIZE : GRANULE_SIZE);
}

static page *take_pooled(home *from, home *user, const pool_order *order, run_history *history)
{
    bool is_run = !needs_own_mapping(order->bytes, order->alignment);
    if (is_run && order->bytes > LOAD_RELAXED(from->longest_run))
        return NULL;
    lock_acquire(&from->lock);
    page *p = pool_reuse(from, order, history);
    if (!p && is_run && order->alignment <= GRANULE_SIZE)
        STORE_RELAXED(from->longest_run, order->bytes - 1);
    if (p)
        ledger_charge_and_unlock(from, user, p->bytes);
    else
        lock_release(&from->lock);
    return p;
}

static page *take_from_nearest(home *user, const pool_order *order, run_history *history)
{
    for (int distance = 0, next; distance != INT_MAX; distance = next) {
        next = INT_MAX;
        HOMES_FOR_EACH(lender) {
            if (lender == user || lender->by_request)
                continue;
            int away = topology_distance(user->node, lender->node);
            page *p = away == distance ? take_pooled(lender, user, order, history) : NULL;
            if (p)
                return p;
            if (away > distance && away < next)
                next = away;
        }
    }
    return NULL;
}

static page *take_from_os(home *user, const pool_order *order, run_history *history)
{
    if (!ledger_reserve(order->bytes))
        return NULL;
    lock_acquire(&user->lock);
    page *p = pool_expand(user, order, history);
    ledger_charge_and_unlock(user, user, p ? p->bytes : 0);
    ledger_settle(order->bytes, p ? history->fresh : 0);
    return p;
}

static page *take_beyond_own_pool(const page_request *request, pool_order *order,
                                  run_history *history)
{
    home *user = request->user;
    lps_ledger figures = ledger_foresee(user, order->bytes);
    bool may_expand = lps_may_expand(&figures, ledger_k(order->bytes));
    page *p = may_expand || user->by_request ? NULL : take_from_nearest(user, order, history);
    if (p)
        return p;
    order->dense = huge_pages_are_wanted(order->bytes, request->outlook);
    p = take_from_os(user, order, history);
    if (!p)
        return user->by_request ? NULL : take_from_nearest(user, order, history);
    if (request->outlook == FILL_UNKNOWN && p->region->shard == 0 && history->fresh == p->bytes)
        huge_pages_sample(page_span(p));
    return p;
}

/* Purging goes deep into the caller's stack, so page_alloc's large frame is gone by now. */
NOINLINE static page *finish_page(page *p, const page_request *request, size_t fresh,
                                  size_t refaults, span stale)
{
    if (fresh > 0)
        purge_after_expansion(request->user, &(run_history){.fresh = fresh, .refaults = refaults});
    if (request->zeroed && stale.start)
        vm_zero(stale);
    p->user = request->user;
    p->traced = UNTRACED;
    p->state = PAGE_FULL;
    if (LOAD_RELAXED(ledger.pooled) > 0)
        purge_by_age(clock_coarse_ms());
    return p;
}

page *page_alloc(const page_request *request)
{
    page *p;
    run_history found;
    { /* the block ends the life of what has had its address taken, which allows the tail call */
        pool_order order = {
            .bytes = page_bytes_for(request->bytes, request->alignment),
            .alignment = request->alignment,
            .zeroed = request->zeroed,
            .shard = request->shard,
        };
        if (order.bytes == 0)
            return NULL;
        run_history history;
        p = take_pooled(request->user, request->user, &order, &history);
        if (!p && !(p = take_beyond_own_pool(request, &order, &history)))
            return NULL;
        found = history;
    }
    return finish_page(p, request, found.fresh, found.refaults, found.stale);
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
    home *h = p->region->home;
    home *user = p->user;
    size_t bytes = page_held_bytes(p);
    uint64_t now_ms = clock_coarse_ms();
    INVARIANT(LOAD_RELAXED(p->owner) == NULL);
    set_entries(p, NULL);
    if (region_may_have_advice(p->region) && !advice_undo(p->region, page_span(p))) {
        vm_purge(p->start, p->bytes); /* its addresses are lost */
        return;
    }
    lock_acquire(&h->lock);
    pool_return(h, p);
    h->last_return_ms = now_ms;
    ledger_charge_and_unlock(h, user, -bytes);
    purge_after_return(h, now_ms);
}

bool page_resize(page *p, size_t size)
{
    home *h = p->region->home;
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
    lock_acquire(&h->lock);
    bool dense = growth > 0 && p->region->is_huge_block && huge_pages_suit_block(p->region);
    bool resized = pool_resize(p, bytes, dense, &history);
    ledger_charge_and_unlock(h, p->user, p->bytes - before);
    p->block_size = p->bytes;
    if (p->traced && history.stale.start)
        vm_zero(history.stale);
    if (gives_up_addresses)
        page_publish(p);
    else
        page_map_set(p->start + before, p->bytes - before, p);

    ledger_settle(growth, history.fresh);
    if (history.fresh > 0)
        purge_after_expansion(h, &history);
    else if (growth == 0)
        purge_after_return(h, clock_coarse_ms());
    return resized;
}
