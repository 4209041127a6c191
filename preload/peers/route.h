/* Where a peer's functions get their blocks. Roost may be loaded and yet not be the process's
 * malloc, and a program that finds sdallocx by a weak reference expects it to pair with malloc. */
#pragma once

#include "alloc/sys/base.h"

typedef enum { JEMALLOC, TCMALLOC, PEER_COUNT } peer;

typedef enum {
    ROUTE_UNKNOWN,
    ROUTE_DIRECT,  /* from our heap */
    ROUTE_WRAPPED, /* through the process's malloc, which hands out our blocks as they are */
    ROUTE_FOREIGN, /* through the process's malloc, of which we know nothing */
} route;

/* Threads that race to fill these in store the same values. */
extern INTERNAL atomic_uchar routes[PEER_COUNT];

route route_find(peer api);

/* For fast paths: false until the route has been found. */
ALWAYS_INLINE bool route_is_direct(peer api)
{
    return likely(LOAD_RELAXED(routes[api]) == ROUTE_DIRECT);
}

static inline route route_of(peer api)
{
    return LOAD_RELAXED(routes[api]) ?: route_find(api);
}

void *route_function(peer api, const char *name, void *_Atomic *cache);

/* A standard function that Roost defines: ours by the direct route, and else the process's. It is
 * looked up at its first use, which spares every program's start a relocation. */
#define ROUTED_AS(api, type, name)                                                                 \
    ({                                                                                             \
        static void *_Atomic cache;                                                                \
        (type *)(LOAD_RELAXED(cache) ?: route_function(api, name, &cache));                        \
    })
#define ROUTED(api, function) ROUTED_AS(api, __typeof__(function), #function)

/* The peers' own libraries define these, so their addresses are NULL unless one is linked. */
extern PUBLIC __attribute__((weak)) void (*malloc_message)(void *context, const char *text);
extern PUBLIC __attribute__((weak))
const char extension_type_info[] __asm__("_ZTI15MallocExtension");
