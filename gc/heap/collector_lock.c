/* A lock with a depth for each thread. */
#include "gc/heap/collector_lock.h"

lock collector_guard;
THREAD_LOCAL unsigned collector_lock_depth;

bool collector_try_lock(void)
{
    if (collector_lock_depth == 0 && !lock_try(&collector_guard) && !lock_spin(&collector_guard))
        return false;
    collector_lock_depth++;
    return true;
}
