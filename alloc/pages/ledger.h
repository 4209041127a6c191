/* The totals that LPS and purging decide by. Shards report to it in batches, so the totals may be
 * behind by LEDGER_BATCH for each shard; `held` is exact. */
#pragma once

#include "alloc/pages/home.h"
#include "numa/lps.h"

#define LEDGER_BATCH (256 * KIB)

typedef struct {
    atomic_size_t held, peak_held;
    atomic_size_t live, peak_live;
    atomic_size_t sum_of_home_peaks;
    atomic_size_t pooled;
    atomic_size_t purged;
    atomic_size_t recent_peak, refilled;   /* of `held`, and in holes; the scavenger resets them */
    _Alignas(CACHE_LINE) _Atomic double k; /* or K_AUTO */
    atomic_size_t
        auto_extra;      /* what `auto` allows beyond the peak; as a factor it would grow too */
    atomic_size_t limit; /* the tighter of ROOST_MAX_HEAP and what cgroups leave us */
    atomic_size_t limit_stale_at; /* the value of `held` at which to read the cgroup's again */
} ledger_totals;

extern INTERNAL ledger_totals ledger;

void ledger_open(void);

/* Reads the cgroups' limits now. */
void ledger_read_limit(void);

/* The same if the heap has doubled, or has taken a quarter of the room that they left. */
void ledger_follow_growth(void);

/* The same as time passes, since others may use up that room. It does nothing until a cgroup's
 * limit has been found. */
void ledger_review_limit(void);

/* Counts memory that is about to be taken from the OS, unless that would pass ROOST_MAX_HEAP. */
bool ledger_reserve(size_t bytes);

/* Settles a reservation of which only `taken` was needed. */
void ledger_settle(size_t reserved, size_t taken);

/* Counts memory that was given back. */
void ledger_release(size_t bytes);

/* Beyond this much held, memory is short. */
static inline size_t ledger_comfort(void)
{
    return LOAD_RELAXED(ledger.limit) / 4 * 3;
}

/* The k that was chosen, or that `auto` stands for now. */
double ledger_k_in_force(void);

/* The same, or 1 if holding `bytes` more would make memory short. */
double ledger_k(size_t bytes);

lps_ledger ledger_figures(void);

/* The same as they would be with `bytes` more in use at `user`. Takes its lock. */
lps_ledger ledger_foresee(shard *user, size_t bytes);

/* Lowers the maxima to what is still held, after a purge that has left a home this much pooled. */
void ledger_decay(home *h, size_t pooled);

/* The rest need the lock of the shard's pool. */

void ledger_publish(shard *s);

/* Call after a change to the shard's usage; publishes when a batch is full. */
void ledger_note(shard *s);

/* After a change to a page of `user` that came from `s`. It drops the lock of `s`. */
void ledger_charge_and_unlock(shard *s, shard *user, size_t change);
