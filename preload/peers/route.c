/* Finds out whose malloc the process uses, at the first call of a peer's function. */
#include "preload/peers/route.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>

#include "preload/dispatch.h"
#include "preload/peers/block_size.h"
#include "preload/rivals.h"

atomic_uchar routes[PEER_COUNT];

/* Then another malloc may well be built on the peer's functions, and must not be called by them. */
static bool is_linked(peer api)
{
    return api == JEMALLOC ? &malloc_message != NULL : extension_type_info != NULL;
}

/* The size leaves no room for a wrapper's header or trailer. */
static route probe_malloc(void)
{
    int saved = errno;
    size_t size = block_size_for(1, 0);
    void *b = malloc(size);
    const page *p = page_of_block(b);
    route found = b ? ROUTE_FOREIGN : ROUTE_UNKNOWN;
    if (p && usable_size(p) == size)
        found = rival_ahead() ? ROUTE_WRAPPED : ROUTE_DIRECT;
    free(b);
    errno = saved;
    return found;
}

route route_find(peer api)
{
    static THREAD_LOCAL volatile bool is_probing;
    heap_start();
    route found = ROUTE_DIRECT;
    if (!is_probing && !(is_linked(api) && rival_ahead())) {
        is_probing = true;
        found = probe_malloc();
        is_probing = false;
    }
    /* If the probe has led back here, malloc is built on us after all, and that answer stands. */
    unsigned char known = ROUTE_UNKNOWN;
    atomic_compare_exchange_strong(&routes[api], &known, found);
    return known ?: found ?: ROUTE_FOREIGN;
}

void *route_function(peer api, const char *name, void *_Atomic *cache)
{
    void *own = route_of(api) == ROUTE_DIRECT ? object_function(object_of_roost(), name) : NULL;
    void *function = own ?: dlsym(RTLD_DEFAULT, name);
    STORE_RELAXED(*cache, function);
    return function;
}
