#include "preload/peers/decay.h"

#include "alloc/pages/purge.h"
#include "alloc/sys/settings.h"
#include "preload/peers/handles.h"
#include "preload/peers/jemalloc.h"
#include "preload/peers/release.h"

#define DECAY_NEVER  (-1)
#define DECAY_MS_MAX 1000000000000 /* as for ROOST_PURGE_MS */

/* A created arena's own, which must not become the whole heap's. It has no memory to apply to. */
BULKY static _Atomic int64_t decay_of_arena[HANDLES_MAX];

bool decay_is_valid(int64_t ms)
{
    return ms >= DECAY_NEVER && ms <= DECAY_MS_MAX;
}

int64_t decay_ms(size_t arena)
{
    if (!is_whole_heap(arena))
        return decay_of_arena[arena];
    uint64_t period_ms = purge_period_ms();
    return period_ms == PURGE_NEVER ? DECAY_NEVER : (int64_t)period_ms;
}

bool decay_set(size_t arena, int64_t ms)
{
    if (!decay_is_valid(ms))
        return false;
    if (is_whole_heap(arena))
        release_set_period(ms == DECAY_NEVER ? PURGE_NEVER : (uint64_t)ms);
    else
        decay_of_arena[arena] = ms;
    return true;
}
