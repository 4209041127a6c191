/* Under ROOST_GC=collect, calloc itself may collect, and then run finalizers. */
#include "gc/remote/memory.h"

#include <gc.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

static atomic_bool malloc_collects;

void memory_start(void)
{
    GC_init();
    void *sample = calloc(1, 1);
    if (GC_is_heap_ptr(sample))
        malloc_collects = true;
    free(sample);
}

static void *allocate(void *count_and_size)
{
    const size_t *factors = count_and_size;
    return calloc(factors[0], factors[1]);
}

/* The holder of the collector's lock starts no collection, and other threads' collections wait for
 * it. GC_disable would make those fail. */
void *memory_alloc(size_t count, size_t size)
{
    return malloc_collects ? GC_call_with_alloc_lock(allocate, (size_t[]){count, size})
                           : calloc(count, size);
}
