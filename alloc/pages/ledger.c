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

/* `auto` rises only as pages are brought home, so it starts higher where they are borrowed. */
double ledger_k_in_force(void)
{
    double chosen = LOAD_RELAXED(ledger.k);
    if (chosen != K_AUTO)
        return chosen;
    bool only_borrows = purge_period_ms() == PURGE_NEVER || settings.page_home == PAGE_HOME_THREAD;
    double least = only_borrows ? 2 : 1;
    size_t peak_live = max_size(LOAD_RELAXED(ledger.peak_live), LEDGER_BATCH);
    double raised = 1 + (double)LOAD_RELAXED(ledger.auto_extra) / (double)peak_live;
    return raised > least ? raised : least;
}

double ledger_k(size_t bytes)
{
    return LOAD_RELAXED(ledger.held) + bytes > ledger_comfort() ? 1 : ledger_k_in_force();
}

static void move_peak(home *h, size_t to, bool upwards)
{
    for (size_t peak = LOAD_RELAXED(h->peak); upwards ? peak < to : peak > to;) {
        TALLY(atomic_writes);
        if (atomic_compare_exchange_weak(&h->peak, &peak, to)) {
            add(&ledger.sum_of_home_peaks, to - peak);
            break;
        }
    }
}

void ledger_publish(shard *s)
{
    size_t change = s->usage.used - s->published.used;
    atomic_raise(&ledger.peak_live, add(&ledger.live, change));
    move_peak(s->home, add(&s->home->used, change), true);
    add(&ledger.pooled, s->usage.pooled - s->published.pooled);
    s->published = s->usage;
}

static bool differ_by_a_batch(size_t a, size_t b)
{
    return max_size(a, b) - min_size(a, b) >= LEDGER_BATCH;
}

void ledger_note(shard *s)
{
    STORE_RELAXED(s->stock, s->usage.pooled);
    s->least_pooled = min_size(s->least_pooled, s->usage.pooled);
    if (differ_by_a_batch(s->usage.used, s->published.used) ||
        differ_by_a_batch(s->usage.pooled, s->published.pooled))
        ledger_publish(s);
}

void ledger_charge_and_unlock(shard *s, shard *user, size_t change)
{
    if (user != s) {
        ledger_note(s);
        lock_release(&s->lock);
        lock_acquire(&user->lock);
    }
    user->usage.used += change;
    ledger_note(user);
    lock_release(&user->lock);
}

lps_ledger ledger_figures(void)
{
    return (lps_ledger){LOAD_RELAXED(ledger.held), LOAD_RELAXED(ledger.peak_live),
                        LOAD_RELAXED(ledger.sum_of_home_peaks)};
}

lps_ledger ledger_foresee(shard *user, size_t bytes)
{
    lock_acquire(&user->lock);
    ledger_publish(user);
    lock_release(&user->lock);
    lps_ledger figures = ledger_figures();
    figures.peak_live = max_size(figures.peak_live, LOAD_RELAXED(ledger.live) + bytes);
    figures.sum_of_home_peaks +=
        excess(LOAD_RELAXED(user->home->used) + bytes, LOAD_RELAXED(user->home->peak));
    return figures;
}

void ledger_decay(home *h, size_t pooled)
{
    move_peak(h, LOAD_RELAXED(h->used) + pooled, false);
    STORE_RELAXED(ledger.peak_live,
                  min_size(LOAD_RELAXED(ledger.peak_live), LOAD_RELAXED(ledger.held)));
}
