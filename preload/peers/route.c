/* Finds out whose malloc the process uses, at the first call of a peer's function. */
#include "preload/peers/route.h"

#include <errno.h>
#include <stdlib.h>

#include "preload/dispatch.h"
#include "preload/peers/blocks.h"

atomic_uchar routes[PEER_COUNT];

/* The linker defines these, and puts our code between them. */
extern INTERNAL char library_start[] __asm__("__ehdr_start");
extern INTERNAL char library_dynamic_section[] __asm__("_DYNAMIC");

static bool malloc_is_ours(void)
{
    return span_holds((span){library_start, library_dynamic_section}, (void *)malloc);
}

/* Then another malloc may well be built on the peer's functions, and must not be called by them. */
static bool is_linked(peer api)
{
    return api == JEMALLOC ? &malloc_message != NULL : extension_type_info != NULL;
}

/* The size leaves no room for a wrapper's header or trailer. */
static bool malloc_gives_our_blocks(void)
{
    int saved = errno;
    size_t size = block_size_for(1, 0);
    void *b = malloc(size);
    const page *p = page_map_find((uintptr_t)b);
    bool ours = p && page_is_block_start(p, b) && usable_size(p) == size;
    free(b);
    errno = saved;
    return ours;
}

route route_find(peer api)
{
    static THREAD_LOCAL volatile bool is_probing;
    heap_start();
    route found = ROUTE_DIRECT;
    if (!malloc_is_ours() && !is_linked(api) && !is_probing) {
        is_probing = true;
        found = malloc_gives_our_blocks() ? ROUTE_WRAPPED : ROUTE_FOREIGN;
        is_probing = false;
    }
    /* If the probe has led back here, malloc is built on us after all, and that answer stands. */
    unsigned char known = ROUTE_UNKNOWN;
    return atomic_compare_exchange_strong(&routes[api], &known, found) ? found : known;
}
