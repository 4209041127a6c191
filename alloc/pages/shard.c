/* The hints from which a shard's searches start. */
#include "alloc/pages/shard.h"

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
