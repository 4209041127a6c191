/* A home has a bit for each of its shards, and a row has one for each of 64 homes. A bit is set at
 * once, but cleared only by a search that finds nothing behind it. */
#include "alloc/pages/stock.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/slab.h"

#define ROW_HOMES 64

typedef struct stock_row {
    _Atomic uint64_t stocked;
    struct stock_row *older;
    home *homes[ROW_HOMES];
} stock_row;

static uint64_t bit_of(const home *h)
{
    return UINT64_C(1) << h->number % ROW_HOMES;
}

bool stock_admit(home *h)
{
    const home *last = home_newest();
    h->number = last ? last->number + 1 : 0;
    h->stock_row = last ? last->stock_row : NULL;
    if (h->number % ROW_HOMES == 0) {
        stock_row *row = slab_alloc(sizeof *row);
        if (!row)
            return false;
        row->older = h->stock_row;
        h->stock_row = row;
    }
    h->stock_row->homes[h->number % ROW_HOMES] = h;
    return true;
}

void stock_announce(shard *s)
{
    shard_set_add(&s->home->stocked, s);
    if (!(s->home->stock_row->stocked & bit_of(s->home)))
        s->home->stock_row->stocked |= bit_of(s->home);
}

static bool shard_is_still_stocked(shard *s)
{
    if (LOAD_RELAXED(s->stock) > 0)
        return true;
    lock_acquire(&s->lock);
    bool is_stocked = s->usage.pooled > 0;
    if (!is_stocked) {
        shard_set_remove(&s->home->stocked, s);
        ledger_publish(s);
    }
    lock_release(&s->lock);
    return is_stocked;
}

shard *stock_next_shard(const shard *first, const shard *previous)
{
    shard *s = shard_next_in(&first->home->stocked, first, previous);
    while (s && !shard_is_still_stocked(s))
        s = shard_next_in(&first->home->stocked, first, s);
    return s;
}

static bool home_is_still_stocked(home *h)
{
    if (stock_next_shard(h->shards[0], NULL))
        return true;
    h->stock_row->stocked &= ~bit_of(h);
    /* A shard that has announced itself meanwhile either sees that, or is seen here. */
    if (shard_set_next(&h->stocked, 0) == MOST_SHARDS)
        return false;
    h->stock_row->stocked |= bit_of(h);
    return true;
}

home *stock_next_home(const home *previous)
{
    const home *start = previous ?: home_newest();
    uint64_t unseen = previous ? bit_of(previous) - 1 : UINT64_MAX;
    for (stock_row *row = start ? start->stock_row : NULL; row; row = row->older) {
        for (uint64_t rest; (rest = row->stocked & unseen);) {
            home *h = row->homes[63 - __builtin_clzll(rest)];
            if (home_is_still_stocked(h))
                return h;
            unseen = bit_of(h) - 1;
        }
        unseen = UINT64_MAX;
    }
    return NULL;
}

size_t stock_of(const home *h)
{
    size_t bytes = 0;
    SHARDS_FOR_EACH_IN(s, &h->stocked, h->shards[0])
        bytes += LOAD_RELAXED(s->stock);
    return bytes;
}
