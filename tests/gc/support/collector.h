/* The collector's core, for tests that link it without either library around it. */
#pragma once

#include "alloc/thread/lifecycle.h"
#include "gc/collect/allocate.h"
#include "gc/collect/collect.h"
#include "gc/heap/collector_lock.h"
#include "gc/roots/roots.h"
#include "gc/roots/tls.h"
#include "tests/support/test.h"

__attribute__((constructor)) static void start_as_the_library_does(void)
{
    heap_start();
    tls_learn_layout();
}

static inline void *try_allocate(size_t size, unsigned kind_index)
{
    return gc_allocate(size, kind_index, 0, ON_FAILURE_NULL);
}

static inline bool is_allocated(const void *address)
{
    return traced_state_of(address) != BLOCK_FREE;
}

static inline void add_roots(void *start, size_t size)
{
    collector_lock();
    assert_true(span_set_add(&registered_roots.added, (span){start, (char *)start + size}));
    collector_unlock();
}

static inline void collect(void)
{
    assert_true(collect_now());
}
