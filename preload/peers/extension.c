/* MallocExtension's questions about blocks, and its requests to give memory back. */
#include "preload/peers/extension.h"

#include <malloc.h>

#include "alloc/pages/purge.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/heap_walk.h"
#include "preload/peers/blocks.h"
#include "preload/peers/release.h"

/* A release rate of 1 is each allocator's default, and a higher one is sooner in proportion. */
#define PERIOD_AT_RATE_1_MS 5000
#define SLOWEST_RATE        1e-6

/* The heap aborts when it finds damage, so none is known. */
int extension_verify_heap(void)
{
    return true;
}

int extension_verify_block(const void *address)
{
    const page *p = page_map_find((uintptr_t)address);
    return !p || page_is_block_start(p, address);
}

size_t extension_size_for(size_t size)
{
    return peer_size_for(TCMALLOC, size, 0);
}

size_t extension_size_of(const void *address)
{
    return peer_size_of(TCMALLOC, address);
}

ownership extension_owns(const void *address)
{
    if (route_of(TCMALLOC) == ROUTE_FOREIGN)
        return OWNERSHIP_UNKNOWN;
    return page_map_find((uintptr_t)address) ? OWNED : NOT_OWNED;
}

size_t extension_cache_size(void)
{
    return heap_cached_bytes(thread_heap);
}

void extension_mark_idle(void)
{
    release_thread_caches();
}

/* The caches fill again by themselves. */
void extension_mark_busy(void)
{
}

void extension_release(size_t bytes)
{
    if (route_of(TCMALLOC) != ROUTE_FOREIGN)
        release_at_least(bytes);
}

void extension_release_all(void)
{
    ROUTED(TCMALLOC, malloc_trim)(0);
}

double extension_release_rate(void)
{
    heap_start();
    uint64_t period_ms = purge_period_ms();
    return period_ms == PURGE_NEVER ? 0 : PERIOD_AT_RATE_1_MS / (double)max_size(period_ms, 1);
}

void extension_set_release_rate(double rate)
{
    release_set_period(rate >= SLOWEST_RATE ? (uint64_t)(PERIOD_AT_RATE_1_MS / rate) : PURGE_NEVER);
}

EXTENSION(VerifyAllMemory, extension_verify_heap);
EXTENSION(VerifyNewMemory, extension_verify_block);
EXTENSION(VerifyArrayNewMemory, extension_verify_block);
EXTENSION(VerifyMallocMemory, extension_verify_block);
EXTENSION(GetEstimatedAllocatedSize, extension_size_for);
EXTENSION(GetAllocatedSize, extension_size_of);
EXTENSION(GetOwnership, extension_owns);
EXTENSION(GetThreadCacheSize, extension_cache_size);
EXTENSION(MarkThreadIdle, extension_mark_idle);
EXTENSION(MarkThreadTemporarilyIdle, extension_mark_idle);
EXTENSION(MarkThreadBusy, extension_mark_busy);
EXTENSION(ReleaseToSystem, extension_release);
EXTENSION(ReleaseFreeMemory, extension_release_all);
EXTENSION(GetMemoryReleaseRate, extension_release_rate);
EXTENSION(SetMemoryReleaseRate, extension_set_release_rate);
