/* Finds or makes the node's service. */
#include "alloc/thread/placed.h"

#include "alloc/thread/alloc.h"
#include "alloc/thread/homes.h"
#include "alloc/thread/lifecycle.h"
#include "numa/topology.h"

BULKY static _Atomic(heap *) services[MOST_NODES + 1];

void *alloc_on_node(size_t size, int node)
{
    _Atomic(heap *) *slot = &services[node == ANY_NODE ? MOST_NODES : node];
    heap *service = *slot;
    if (!service) {
        heap_start();
        home *h = home_for_requests(node);
        if (!h || !(service = heap_create_service(h)))
            return NULL;
        *slot = service; /* a racing thread's service is as good, and stays valid */
    }
    return alloc_from_service(service, size, UNCLEARED);
}
