/* Metadata is untraced blocks from a service of the heap. */
#include "gc/heap/metadata.h"

#include <string.h>

#include "alloc/thread/alloc.h"

#define LEAST_ITEMS     16
#define WORTH_SHRINKING (1 * MIB)

static _Atomic(heap *) service;

static bool open_service(void)
{
    heap *own = service ? NULL : heap_of_thread();
    heap *none = NULL;
    if (own)
        atomic_compare_exchange_strong(&service, &none, heap_create_service(own->shard));
    return service != NULL;
}

void *metadata_alloc(size_t size)
{
    return open_service() ? alloc_from_service(service, size, 0, UNCLEARED) : NULL;
}

void *metadata_alloc_zeroed(size_t size)
{
    return open_service() ? alloc_from_service(service, size, 0, ZEROED) : NULL;
}

void metadata_free(void *record)
{
    if (record)
        alloc_free_to_service(service, record);
}

static bool set_capacity(vector *v, size_t capacity, size_t item_size)
{
    void *items = metadata_alloc(capacity * item_size);
    if (!items)
        return false;
    if (v->count > 0)
        memcpy(items, v->items, v->count * item_size);
    metadata_free(v->items);
    v->items = items;
    v->capacity = capacity;
    return true;
}

bool vector_reserve(vector *v, size_t more, size_t item_size)
{
    size_t needed = v->count + more;
    return needed <= v->capacity ||
           set_capacity(v, max_size(needed, max_size(2 * v->capacity, LEAST_ITEMS)), item_size);
}

void vector_tighten(vector *v, size_t item_size)
{
    if (v->capacity * item_size > WORTH_SHRINKING && v->count < v->capacity / 8)
        set_capacity(v, max_size(2 * v->count, WORTH_SHRINKING / 2 / item_size), item_size);
}
