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

void *memory_alloc(size_t count, size_t size)
{
    if (!malloc_collects)
        return calloc(count, size);
    GC_disable();
    void *block = calloc(count, size);
    GC_enable();
    return block;
}
