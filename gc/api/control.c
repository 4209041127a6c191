/* The functions of roost.h that need no malloc. */
#include "roost.h"

#include <errno.h>

#include "alloc/pages/ledger.h"
#include "alloc/pages/region.h"
#include "alloc/thread/lifecycle.h"
#include "gc/inspect/statistics.h"
#include "numa/placement.h"

int roost_node_of(const void *address)
{
    const page *p = heap_page_holding(address);
    if (!p) {
        errno = EINVAL;
        return -1;
    }
    return placement_node_of(address, p->region->shard->home->node);
}

int roost_set_k(double k)
{
    if (!(k >= 1)) {
        errno = EINVAL;
        return -1;
    }
    heap_start();
    STORE_RELAXED(ledger.k, k);
    return 0;
}

void roost_get_stats(roost_stats *out)
{
    heap_usage usage;
    *out = report_gather(&usage);
}
