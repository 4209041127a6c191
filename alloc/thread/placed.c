/* Each shard of a home by request has a service, so threads seldom wait for each other's turn. */
#include "alloc/thread/placed.h"

#include "alloc/sys/clock.h"
#include "alloc/sys/kernel.h"
#include "alloc/thread/alloc.h"
#include "alloc/thread/homes.h"
#include "alloc/thread/lifecycle.h"

/* The cpuset may have changed a moment ago. */
bool alloc_may_use_node(int node)
{
    if (topology_is_usable(node))
        topology_refresh_by_clock(clock_coarse_ms());
    else
        topology_refresh();
    return topology_is_usable(node);
}

void *alloc_on_node(size_t size, size_t alignment, int node)
{
    const heap *own = heap_of_thread();
    shard *s = own ? shard_for_requests(node, own->shard) : NULL;
    if (!s)
        return NULL;
    heap *service = s->service;
    if (!service) {
        if (topology_is_numa())
            kernel_need_mbind();
        if (!(service = heap_create_service(s)))
            return NULL;
        s->service = service; /* a racing thread's service is as good, and stays valid */
    }
    return alloc_from_service(service, size, alignment, UNCLEARED);
}
