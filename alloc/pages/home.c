/* The list of homes. It only grows, so readers need no lock. */
#include "alloc/pages/home.h"

#include "alloc/pages/slab.h"
#include "alloc/thread/heap.h"

static struct {
    lock lock;
    _Atomic(home *) newest;
} homes;

home *home_newest(void)
{
    return homes.newest;
}

lock *home_registry_lock(void)
{
    return &homes.lock;
}

static home *add_home(int node, bool by_request)
{
    struct {
        home home;
        heap abandoned;
    } *fresh = slab_alloc(sizeof *fresh);
    if (!fresh)
        return NULL;
    home *h = &fresh->home;
    h->older = homes.newest;
    h->number = h->older ? h->older->number + 1 : 0;
    h->node = node;
    h->by_request = by_request;
    h->abandoned = &fresh->abandoned;
    h->abandoned->home = h;
    homes.newest = h;
    return h;
}

home *home_create(int node)
{
    lock_acquire(&homes.lock);
    home *h = add_home(node, false);
    lock_release(&homes.lock);
    return h;
}

home *home_of_node(int node, bool by_request)
{
    lock_acquire(&homes.lock);
    home *h = homes.newest;
    while (h && (h->node != node || h->by_request != by_request))
        h = h->older;
    if (!h)
        h = add_home(node, by_request);
    lock_release(&homes.lock);
    return h;
}
