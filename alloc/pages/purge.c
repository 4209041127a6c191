/* A spike is given back as it is freed, since the program may never call us again. If the program
 * then faults the same memory back in, we learn to keep that much, until it lies idle. */
#include "alloc/pages/purge.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/pool.h"
#include "alloc/pages/refaults.h"
#include "alloc/pages/stock.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"

#define ALWAYS_KEPT  (32 * MIB)
#define FIRST_LESSON (32 * MIB) /* one return may be chance; a second is a habit */
#define MOST_SPARED  (64 * MIB)
#define PURGE_BATCH  (4 * MIB)

static struct {
    lock lock;                   /* held by writers, but never during a purge */
    atomic_size_t under_way;     /* bytes that threads have set out to purge */
    atomic_size_t learnt;        /* bytes that the program comes back for */
    atomic_size_t doubted;       /* purged lately, and not yet faulted back */
    atomic_size_t stuck;         /* pooled bytes that the last attempt could not purge */
    atomic_size_t spared;        /* bytes that it chose not to; written without the lock */
    atomic_size_t for_collector; /* the same */
    _Atomic uint64_t next_ageing_ms;
    uint64_t last_ageing_ms, last_purge_ms;
    bool is_habit;
} purger;

static THREAD_LOCAL enum { PURGE_AT_ONCE, PURGE_PUT_OFF, PURGE_OWED } thread_purging;

lock *purge_lock(void)
{
    return &purger.lock;
}

void purge_set_period(uint64_t period_ms)
{
    lock_acquire(&purger.lock);
    __atomic_store_n(&settings.purge_ms, period_ms, __ATOMIC_RELAXED);
    STORE_RELAXED(purger.next_ageing_ms, 0);
    lock_release(&purger.lock);
}

ALWAYS_INLINE size_t purge_home(shard *first, size_t bytes, size_t unit, bool decay)
{
    size_t purged = 0;
    for (shard *s = NULL; purged < bytes && (s = stock_next_shard(first, s));)
        purged += pool_purge(s, bytes - purged, unit);
    if (purged > 0 && decay)
        ledger_decay(first->home, stock_of(first->home));
    return purged;
}

size_t purge_from_home(home *h, size_t bytes, size_t unit)
{
    return purge_home(h->shards[0], bytes, unit, false);
}

/* Inline, since it lies on the deepest path through the stack of malloc's caller. */
ALWAYS_INLINE size_t purge_homes(shard *first, size_t bytes, size_t unit, bool decay)
{
    size_t purged = purge_home(first, bytes, unit, decay);
    for (home *h = NULL; purged < bytes && (h = stock_next_home(h));)
        if (h != first->home)
            purged += purge_home(h->shards[0], bytes - purged, unit, decay);
    return purged;
}

static size_t pooled_and_staying(void)
{
    return excess(LOAD_RELAXED(ledger.pooled), LOAD_RELAXED(purger.under_way));
}

/* What k has bought, and as much again, so that a home's turn finds all its last pages waiting.
 * LPS itself keeps the heap within its bound. */
static size_t kept_for_locality(void)
{
    if (likely(!LOAD_RELAXED(homes_are_several)))
        return 0;
    lps_ledger figures = ledger_figures();
    return 2 * excess(lps_bound(&figures, ledger_k(0)), figures.peak_live);
}

static size_t pool_allowance(size_t spared)
{
    size_t live = LOAD_RELAXED(ledger.live);
    size_t affordable = max_size(excess(ledger_comfort(), live), ledger_comfort() / 64);
    size_t wanted = live / 8 + kept_for_locality() + spared +
                    max_size(ALWAYS_KEPT + LOAD_RELAXED(purger.learnt),
                             PURGE_BATCH + LOAD_RELAXED(purger.for_collector));
    size_t allowance = purge_period_ms() == PURGE_NEVER ? affordable : min_size(wanted, affordable);
    /* Locked memory cannot be purged; trying at every return would be slow. */
    return max_size(allowance, LOAD_RELAXED(purger.stuck) + LOAD_RELAXED(purger.stuck) / 4);
}

/* To purge part of an extent breaks its huge page, and it comes back an OS page at a time. So what
 * lies between pages in use is left to age, unless the spike is a tall one. */
NOINLINE static bool spare(size_t bytes)
{
    bool is_spared = LOAD_RELAXED(purger.doubted) + bytes <= MOST_SPARED &&
                     pool_allowance(bytes) >= pool_allowance(0) + bytes;
    STORE_RELAXED(purger.spared, is_spared ? bytes : 0);
    return is_spared;
}

/* Purges a batch more than the surplus, in whole huge pages where it can. It lets go of the lock
 * meanwhile, so that threads purge side by side. */
static void purge_surplus(shard *first, size_t surplus, size_t batch, bool decay)
{
    size_t wanted = surplus + batch;
    purger.under_way += wanted;
    STORE_RELAXED(purger.spared, 0);
    lock_release(&purger.lock);
    size_t purged = purge_homes(first, wanted, EXTENT_SIZE, decay);
    if (purged < surplus && decay && spare(wanted - purged))
        surplus = purged;
    if (purged < surplus)
        purged += purge_homes(first, wanted - purged, vm_page_size(), decay);
    lock_acquire(&purger.lock);
    STORE_RELAXED(purger.under_way, excess(purger.under_way, wanted));
    STORE_RELAXED(purger.stuck, purged < surplus ? LOAD_RELAXED(ledger.pooled) : 0);
    STORE_RELAXED(purger.doubted, LOAD_RELAXED(purger.doubted) + purged);
    purger.is_habit |= LOAD_RELAXED(purger.learnt) >= FIRST_LESSON;
    purger.last_purge_ms = clock_coarse_ms();
}

/* A purge under way is counted twice as it goes on, so others may leave some for its thread. */
static void keep_within_allowance(shard *first)
{
    for (int tries = 2;
         tries > 0 && unlikely(pooled_and_staying() > pool_allowance(LOAD_RELAXED(purger.spared)));
         tries--) {
        lock_acquire(&purger.lock);
        size_t allowance = pool_allowance(0);
        size_t surplus = excess(pooled_and_staying(), allowance);
        if (surplus > 0)
            purge_surplus(first, surplus, min_size(PURGE_BATCH, allowance / 8), true);
        lock_release(&purger.lock);
    }
}

void purge_after_return(shard *s, uint64_t now_ms)
{
    if (thread_purging != PURGE_AT_ONCE) {
        thread_purging = PURGE_OWED;
        return;
    }
    if (purge_period_ms() == 0) {
        purge_homes(s, SIZE_MAX, vm_page_size(), true);
        return;
    }
    keep_within_allowance(s);
    purge_by_age(now_ms);
}

void purge_put_off(void)
{
    thread_purging = PURGE_PUT_OFF;
}

void purge_catch_up(void)
{
    bool is_owed = thread_purging == PURGE_OWED;
    thread_purging = PURGE_AT_ONCE;
    if (is_owed)
        purge_after_return(shard_newest(), clock_coarse_ms());
}

static void learn_from(size_t refaults)
{
    if (clock_coarse_ms() - purger.last_purge_ms > purge_period_ms())
        STORE_RELAXED(purger.doubted, 0);
    size_t regretted = min_size(refaults, LOAD_RELAXED(purger.doubted));
    size_t learnt = LOAD_RELAXED(purger.learnt) + regretted;
    STORE_RELAXED(purger.doubted, LOAD_RELAXED(purger.doubted) - regretted);
    STORE_RELAXED(purger.learnt, purger.is_habit ? learnt : min_size(learnt, FIRST_LESSON));
}

/* Pooled runs that are too short for the pages now wanted would only add to the peak. */
static size_t fragmentation_surplus(void)
{
    lps_ledger figures = ledger_figures();
    size_t bound = lps_bound(&figures, ledger_k(0));
    size_t slack = bound / 16 + PURGE_BATCH + slack_for_many_shards() + LOAD_RELAXED(purger.learnt);
    size_t surplus = excess(figures.held, bound + slack + LOAD_RELAXED(purger.under_way));
    return min_size(surplus, excess(pooled_and_staying(), LOAD_RELAXED(purger.stuck)));
}

void purge_after_expansion(shard *user, const run_history *history)
{
    ledger_follow_growth();
    bool may_learn = history->refaults > 0 && LOAD_RELAXED(purger.doubted) > 0;
    if (purge_period_ms() != PURGE_NEVER && (may_learn || fragmentation_surplus() > 0)) {
        lock_acquire(&purger.lock);
        learn_from(history->refaults);
        size_t surplus = fragmentation_surplus();
        if (surplus > 0)
            purge_surplus(user, surplus, 0, false);
        lock_release(&purger.lock);
    }
    keep_within_allowance(user);
}

/* What a pool never dipped into during a period was idle for all of it. */
static size_t purge_idle(shard *s, uint64_t now_ms, bool is_whole_period)
{
    lock_acquire(&s->lock);
    size_t idle = min_size(s->least_pooled, is_whole_period ? SIZE_MAX : s->least_pooled_before);
    size_t lately_idle = s->least_pooled;
    if (excess(now_ms, s->last_return_ms) >= purge_period_ms())
        idle = s->usage.pooled;
    lock_release(&s->lock);
    size_t purged = pool_purge(s, idle, EXTENT_SIZE);
    purged += pool_purge(s, excess(idle, purged), vm_page_size());
    if (purged > 0)
        ledger_decay(s->home, stock_of(s->home));
    pool_purge_beside_pages(s, false);
    lock_acquire(&s->lock);
    s->least_pooled_before = excess(lately_idle, purged);
    s->least_pooled = s->usage.pooled;
    lock_release(&s->lock);
    return purged;
}

static void age_pools(uint64_t now_ms, bool is_whole_period)
{
    size_t purged = 0;
    SHARDS_FOR_EACH(s)
        purged += purge_idle(s, now_ms, is_whole_period);
    auto_k_settle();
    lock_acquire(&purger.lock);
    STORE_RELAXED(purger.learnt, excess(LOAD_RELAXED(purger.learnt), purged));
    STORE_RELAXED(purger.stuck, min_size(LOAD_RELAXED(purger.stuck), LOAD_RELAXED(ledger.pooled)));
    STORE_RELAXED(purger.spared, excess(LOAD_RELAXED(purger.spared), purged));
    purger.is_habit &= LOAD_RELAXED(purger.learnt) > 0;
    lock_release(&purger.lock);
}

void purge_by_age(uint64_t now_ms)
{
    if (likely(now_ms < LOAD_RELAXED(purger.next_ageing_ms)) || purge_period_ms() == PURGE_NEVER ||
        !lock_try(&purger.lock))
        return;
    bool is_due = now_ms >= LOAD_RELAXED(purger.next_ageing_ms); /* still */
    bool is_whole_period = excess(now_ms, purger.last_ageing_ms) >= purge_period_ms();
    if (is_due) {
        purger.last_ageing_ms = now_ms;
        STORE_RELAXED(purger.next_ageing_ms, now_ms + purge_period_ms() / 2);
    }
    lock_release(&purger.lock);
    if (is_due)
        age_pools(now_ms, is_whole_period);
}

void purge_spare_for_collector(size_t bytes)
{
    STORE_RELAXED(purger.for_collector, bytes);
    keep_within_allowance(shard_newest());
}

size_t purge_at_least(size_t bytes)
{
    shard *first = shard_newest();
    return first ? purge_homes(first, bytes, vm_page_size(), true) : 0;
}

void purge_everything(void)
{
    purge_at_least(SIZE_MAX);
    SHARDS_FOR_EACH(s)
        pool_purge_beside_pages(s, true);
    auto_k_settle();
    lock_acquire(&purger.lock);
    STORE_RELAXED(purger.learnt, 0);
    STORE_RELAXED(purger.doubted, 0);
    STORE_RELAXED(purger.stuck, 0);
    STORE_RELAXED(purger.spared, 0);
    purger.is_habit = false;
    lock_release(&purger.lock);
}

/* A store that is not needed would cost the child a page. */
void purge_after_fork_in_child(void)
{
    if (purger.under_way > 0)
        purger.under_way = 0;
}
