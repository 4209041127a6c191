/* The hints that a shard keeps. */
#include "alloc/pages/shard.h"

#include "alloc/pages/home.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"

#define BUSY_MS 4

static void rewind_searches(search_hint *hints, region *r)
{
    for (size_t i = 0; i < ALIGNMENTS; i++)
        if (hints[i].from && hints[i].from->serial > r->serial)
            hints[i].from = r;
}

void shard_note_room(region *r)
{
    shard *s = r->shard;
    STORE_RELAXED(s->longest_run, SIZE_MAX);
    rewind_searches(s->fresh_search[r->is_dense], r);
    rewind_searches(s->pooled_search, r);
}

/* What the others take instead adds to the heap. That is not worth it among a few threads, and with
 * purging off would stay for ever. */
bool shard_is_busy(const shard *s)
{
    return s->home->shards[FEW_SHARDS + 1] && purge_period_ms() != PURGE_NEVER &&
           clock_coarse_ms() <= LOAD_RELAXED(s->last_take_ms) + BUSY_MS;
}
