/* A lock with a depth for each thread. */
#include "gc/heap/collector_lock.h"

lock collector_mutex;
THREAD_LOCAL unsigned collector_lock_depth;

bool collector_try_lock(void)
{
    if (collector_lock_depth == 0 && !lock_try(&collector_mutex) && !lock_spin(&collector_mutex))
        return false;
    collector_lock_depth++;
    return true;
}
