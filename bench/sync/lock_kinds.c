/* Looks through the heap's own lists. */
#include "bench/sync/lock_kinds.h"

#include "alloc/pages/purge.h"
#include "alloc/pages/slab.h"
#include "alloc/thread/scavenger.h"
#include "gc/heap/space.h"

const char *const lock_kind_names[LOCK_KINDS] = {
    [GUARDS_POOL] = "pool",   [GUARDS_MAPPING] = "mapping", [GUARDS_ABANDONED] = "abandoned",
    [GUARDS_SPACE] = "space", [GUARDS_THREAD] = "thread",   [GUARDS_SERVICE] = "service",
    [GUARDS_SLAB] = "slab",   [GUARDS_PURGE] = "purge",     [GUARDS_SCAVENGER] = "scavenger",
    [GUARDS_OTHER] = "other",
};

lock_kind lock_kind_of(const void *mutex)
{
    SHARDS_FOR_EACH(s) {
        if (mutex == &s->lock)
            return GUARDS_POOL;
        if (mutex == &s->mapping_lock)
            return GUARDS_MAPPING;
        if (mutex == &s->abandoned->lock)
            return GUARDS_ABANDONED;
        if (s->space && mutex == &s->space->lock)
            return GUARDS_SPACE;
    }
    HEAPS_FOR_EACH(h)
        if (span_holds((span){(char *)h, (char *)(h + 1)}, mutex))
            return h->is_service ? GUARDS_SERVICE : GUARDS_THREAD;
    if (mutex == slab_lock())
        return GUARDS_SLAB;
    if (mutex == purge_lock())
        return GUARDS_PURGE;
    return mutex == scavenger_lock() ? GUARDS_SCAVENGER : GUARDS_OTHER;
}
