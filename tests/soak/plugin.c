/* A library that threads load and unload, with places for trees. */
#include <stdatomic.h>

#include "tests/soak/forest.h"

static tree places[64];
static atomic_bool taken[LENGTH(places)];
static _Thread_local tree own_place;

void lend_place(bool thread_local, void (*use)(tree *place, forest *f), forest *f)
{
    size_t i = 0;
    while (atomic_exchange(&taken[i], true))
        i++;
    use(thread_local ? &own_place : &places[i], f);
    taken[i] = false;
}
