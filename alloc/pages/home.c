/* The list of homes. It only grows, so readers need no lock. */
#include "alloc/pages/home.h"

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

void home_enlist(home *h)
{
    h->older = homes.newest;
    h->number = h->older ? h->older->number + 1 : 0;
    homes.newest = h;
}
