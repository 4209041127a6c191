/* A home and its heap are one allocation, so that neither is ever without the other. */
#include "alloc/thread/homes.h"

#include "alloc/pages/slab.h"
#include "alloc/thread/heap.h"

static home *add_home(int node, bool by_request)
{
    struct {
        home home;
        heap abandoned;
        page_queues queues[CLASS_COUNT];
    } *fresh = slab_alloc(sizeof *fresh);
    if (!fresh)
        return NULL;
    home *h = &fresh->home;
    h->node = node;
    h->by_request = by_request;
    h->abandoned = &fresh->abandoned;
    h->abandoned->home = h;
    h->abandoned->queues = fresh->queues;
    home_enlist(h);
    return h;
}

home *home_create(int node)
{
    lock_acquire(home_registry_lock());
    home *h = add_home(node, false);
    lock_release(home_registry_lock());
    return h;
}

static home *find_or_add_home(int node, bool by_request)
{
    lock_acquire(home_registry_lock());
    home *h = home_newest();
    while (h && (h->node != node || h->by_request != by_request))
        h = h->older;
    if (!h)
        h = add_home(node, by_request);
    lock_release(home_registry_lock());
    return h;
}

home *home_of_node(int node)
{
    return find_or_add_home(node, false);
}

home *home_for_requests(int node)
{
    return find_or_add_home(node, true);
}
