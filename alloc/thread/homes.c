/* A shard and its heap of abandoned pages are one allocation, so neither lacks the other. */
#include "alloc/thread/homes.h"

#include "alloc/pages/slab.h"
#include "alloc/pages/stock.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/heap.h"
#include "numa/topology.h"

#define APART          FEW_SHARDS /* the index of the shard that no thread joins */
#define SHARDS_PER_CPU 2          /* some of a program's threads are always asleep */

/* Written under the registry's lock. */
typedef struct {
    home *for_threads; /* or, where each has its own, a stack of those that they have left */
    _Atomic(home *) for_requests;
} node_homes;

static node_homes on_any_node; /* all that most processes need, so it is not among the bulky */
BULKY static node_homes by_node[MOST_NODES];
static atomic_uint shard_limit; /* or 0, until a home wants more than a few */

static node_homes *homes_of(int node)
{
    return node == ANY_NODE ? &on_any_node : &by_node[node];
}

void homes_expect_cpus(unsigned count)
{
    shard_limit = (unsigned)clamp_size((size_t)SHARDS_PER_CPU * count, FEW_SHARDS, MOST_SHARDS);
}

/* ---- With the registry's lock held */

static shard *new_shard(home *h, unsigned index)
{
    struct {
        shard shard;
        heap abandoned;
        page_queues queues[CLASS_COUNT];
    } *fresh = slab_alloc(sizeof *fresh);
    if (!fresh)
        return NULL;
    shard *s = &fresh->shard;
    s->home = h;
    s->index = index;
    s->abandoned = &fresh->abandoned;
    s->abandoned->shard = s;
    s->abandoned->is_abandoned = true;
    s->abandoned->queues = fresh->queues;
    return s;
}

static home *add_home(int node, bool by_request)
{
    home *h = slab_alloc(sizeof *h);
    shard *first = h ? new_shard(h, 0) : NULL;
    if (!first || !stock_admit(h))
        return NULL;
    h->node = node;
    h->by_request = by_request;
    shard_enlist(first);
    home_enlist(h);
    return h;
}

static shard *find_or_add_shard(home *h, unsigned index)
{
    shard *fresh = h->shards[index] ? NULL : new_shard(h, index);
    if (fresh)
        shard_enlist(fresh);
    return h->shards[index];
}

static bool may_have_shard(unsigned index)
{
    if (settings.page_home == PAGE_HOME_SHARED)
        return false;
    if (index >= FEW_SHARDS && shard_limit == 0)
        homes_expect_cpus(topology_cpu_count());
    return index < FEW_SHARDS || index < shard_limit;
}

static shard *least_shared(home *h)
{
    shard *best = h->shards[0];
    for (unsigned i = 1; best->threads > 0 && may_have_shard(i); i++) {
        shard *s = i == APART ? NULL : find_or_add_shard(h, i);
        best = s && s->threads < best->threads ? s : best;
    }
    return best;
}

/* ---- For any thread */

shard *home_create(int node)
{
    lock_acquire(home_registry_lock());
    home *h = add_home(node, false);
    lock_release(home_registry_lock());
    return h ? h->shards[0] : NULL;
}

shard *shard_join(int node)
{
    home **place = &homes_of(node)->for_threads;
    lock_acquire(home_registry_lock());
    home *h = *place ?: add_home(node, false);
    shard *s = h ? least_shared(h) : NULL;
    if (s) {
        s->threads++;
        *place = settings.page_home == PAGE_HOME_THREAD ? h->next_spare : h;
    }
    lock_release(home_registry_lock());
    return s;
}

void shard_leave(shard *s)
{
    lock_acquire(home_registry_lock());
    s->threads--;
    if (settings.page_home == PAGE_HOME_THREAD) {
        s->home->next_spare = homes_of(s->home->node)->for_threads;
        homes_of(s->home->node)->for_threads = s->home;
    }
    lock_release(home_registry_lock());
}

shard *shard_for_requests(int node, const shard *own)
{
    _Atomic(home *) *place = &homes_of(node)->for_requests;
    const home *known = *place;
    if (likely(known) && likely(known->shards[own->index]))
        return known->shards[own->index];
    lock_acquire(home_registry_lock());
    home *h = *place;
    if (!h)
        *place = h = add_home(node, true);
    shard *s = h ? find_or_add_shard(h, own->index) : NULL;
    lock_release(home_registry_lock());
    return s;
}

shard *shard_apart(home *h)
{
    if (h->shards[APART])
        return h->shards[APART];
    lock_acquire(home_registry_lock());
    shard *s = find_or_add_shard(h, APART);
    lock_release(home_registry_lock());
    return s;
}
