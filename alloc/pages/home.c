/* The lists of homes and of shards. They only grow, so readers need no lock. */
#include "alloc/pages/home.h"

#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"

#define BUSY_MS         4
#define SLACK_PER_SHARD (256 * KIB)

static struct {
    lock lock;
    _Atomic(home *) newest_home;
    _Atomic(shard *) newest_shard;
    atomic_size_t slack;
} registry;

atomic_bool homes_are_several;

home *home_newest(void)
{
    return registry.newest_home;
}

shard *shard_newest(void)
{
    return registry.newest_shard;
}

lock *home_registry_lock(void)
{
    return &registry.lock;
}

void home_enlist(home *h)
{
    h->older = registry.newest_home;
    homes_are_several = h->older != NULL;
    registry.newest_home = h;
}

void shard_enlist(shard *s)
{
    s->older = registry.newest_shard;
    registry.newest_shard = s;
    s->home->shards[s->index] = s;
    registry.slack += s->index >= FEW_SHARDS ? SLACK_PER_SHARD : 0;
}

size_t slack_for_many_shards(void)
{
    return LOAD_RELAXED(registry.slack);
}

shard *shard_next_in(const shard_set *set, const shard *first, const shard *previous)
{
    bool has_wrapped = previous && previous->index < first->index;
    size_t next = shard_set_next(set, previous ? previous->index + 1 : first->index);
    if (next == MOST_SHARDS && !has_wrapped) {
        has_wrapped = true;
        next = shard_set_next(set, 0);
    }
    return has_wrapped && next >= first->index ? NULL : first->home->shards[next];
}

/* What the others take instead adds to the heap. That is not worth it among a few threads, and with
 * purging off would stay for ever. */
bool shard_is_busy(const shard *s)
{
    return s->home->shards[FEW_SHARDS + 1] && purge_period_ms() != PURGE_NEVER &&
           clock_coarse_ms() <= LOAD_RELAXED(s->last_take_ms) + BUSY_MS;
}
