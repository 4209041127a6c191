/* Asks the scavenger, and judges the result by the ledger. */
#include "alloc/thread/trim.h"

#include <sys/single_threaded.h>

#include "alloc/pages/ledger.h"
#include "alloc/pages/pool.h"
#include "alloc/sys/settings.h"

bool alloc_trim(void)
{
    size_t purged_before = LOAD_RELAXED(ledger.purged);
    scavenger_begin();
    scavenge_everything_and_end(ALL_PAGES);
    return LOAD_RELAXED(ledger.purged) != purged_before;
}

bool alloc_relieve(scavenge_scope scope, size_t bytes)
{
    size_t purged_before = LOAD_RELAXED(ledger.purged);
    scavenger_begin();
    bool is_complete = scavenge_everything_and_end(scope);
    SHARDS_FOR_EACH(s)
        pool_shrink(s);
    return !__libc_single_threaded && bytes <= settings.max_heap &&
           (!is_complete || LOAD_RELAXED(ledger.purged) - purged_before >= bytes);
}
