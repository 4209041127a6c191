/* Keeps the totals. They are statistics that order nothing. */
#include "alloc/pages/ledger.h"

#include "alloc/sys/quota.h"
#include "alloc/sys/settings.h"

/* A smaller program does not pay for reading cgroup files. */
#define FIRST_LIMIT_READ (8 * MIB)

ledger_totals ledger;

/* Gives the new total; a change below zero wraps round to the right one. */
static size_t add(atomic_size_t *total, size_t change)
{
    if (change == 0)
        return LOAD_RELAXED(*total);
    TALLY(atomic_writes);
    return atomic_fetch_add_explicit(total, change, memory_order_relaxed) + change;
}

static size_t hard_cap(void)
{
    return settings.max_heap ? settings.max_heap : SIZE_MAX;
}

void ledger_open(void)
{
    STORE_RELAXED(ledger.k, settings.k);
    STORE_RELAXED(ledger.limit, hard_cap());
    STORE_RELAXED(ledger.limit_stale_at, FIRST_LIMIT_READ);
}

bool ledger_reserve(size_t bytes)
{
    size_t held = LOAD_RELAXED(ledger.held);
    do {
        if (bytes > excess(hard_cap(), held))
            return false;
        TALLY(atomic_writes);
    } while (!atomic_compare_exchange_weak(&ledger.held, &held, held + bytes));
    return true;
}

void ledger_read_limit(void)
{
    size_t held = LOAD_RELAXED(ledger.held);
    size_t limit = quota_memory();
    size_t room = limit == SIZE_MAX ? SIZE_MAX : quota_memory_room();
    /* Much of what is held may be untouched, and then there is no need to look often. */
    size_t step = min_size(max_size(room / 4, max_size(held / 16, MIB)), held);
    STORE_RELAXED(ledger.limit_stale_at, max_size(held + step, FIRST_LIMIT_READ));
    limit = room < excess(limit, held) ? held + room : limit;
    STORE_RELAXED(ledger.limit, min_size(hard_cap(), limit));
}

void ledger_follow_growth(void)
{
    if (LOAD_RELAXED(ledger.held) >= LOAD_RELAXED(ledger.limit_stale_at))
        ledger_read_limit();
}

void ledger_review_limit(void)
{
    if (LOAD_RELAXED(ledger.limit) < hard_cap())
        ledger_read_limit();
}

void ledger_settle(size_t reserved, size_t taken)
{
    size_t held = add(&ledger.held, taken - reserved);
    atomic_raise(&ledger.peak_held, held);
    atomic_raise(&ledger.recent_peak, held);
}

void ledger_release(size_t bytes)
{
    add(&ledger.held, -bytes);
    add(&ledger.purged, bytes);
}

double ledger_k(size_t bytes)
{
    return LOAD_RELAXED(ledger.held) + bytes > ledger_comfort() ? 1 : LOAD_RELAXED(ledger.k);
}

void ledger_publish(home *h)
{
    atomic_raise(&ledger.peak_live, add(&ledger.live, h->usage.used - h->published.used));
    add(&ledger.sum_of_home_peaks, h->usage.peak - h->published.peak);
    add(&ledger.pooled, h->usage.pooled - h->published.pooled);
    h->published = h->usage;
}

static bool differ_by_a_batch(size_t a, size_t b)
{
    return max_size(a, b) - min_size(a, b) >= LEDGER_BATCH;
}

void ledger_note(home *h)
{
    h->usage.peak = max_size(h->usage.peak, h->usage.used);
    h->least_pooled = min_size(h->least_pooled, h->usage.pooled);
    if (differ_by_a_batch(h->usage.used, h->published.used) ||
        differ_by_a_batch(h->usage.pooled, h->published.pooled))
        ledger_publish(h);
}

void ledger_charge_and_unlock(home *h, home *user, size_t change)
{
    if (user != h) {
        ledger_note(h);
        lock_release(&h->lock);
        lock_acquire(&user->lock);
        user->borrowed += change;
    }
    user->usage.used += change;
    ledger_note(user);
    lock_release(&user->lock);
}

lps_ledger ledger_foresee(home *user, size_t bytes)
{
    lock_acquire(&user->lock);
    ledger_publish(user);
    size_t peak_rise = excess(user->usage.used + bytes, user->usage.peak);
    lock_release(&user->lock);
    return (lps_ledger){
        .held = LOAD_RELAXED(ledger.held),
        .peak_live = max_size(LOAD_RELAXED(ledger.peak_live), LOAD_RELAXED(ledger.live) + bytes),
        .sum_of_home_peaks = LOAD_RELAXED(ledger.sum_of_home_peaks) + peak_rise,
    };
}

void ledger_decay(home *h)
{
    h->usage.peak = min_size(h->usage.peak, h->usage.used + h->usage.pooled);
    ledger_publish(h);
    STORE_RELAXED(ledger.peak_live,
                  min_size(LOAD_RELAXED(ledger.peak_live), LOAD_RELAXED(ledger.held)));
}
