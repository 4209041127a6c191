/* Memory for the collector's own tables. It is never scanned, and may be allocated while the
 * world is stopped. */
#pragma once

#include "alloc/sys/base.h"

/* These give NULL when out of memory. */
void *metadata_alloc(size_t size);
void *metadata_alloc_zeroed(size_t size);

/* Accepts NULL. */
void metadata_free(void *record);

/* A growing array, empty when zeroed. Its user knows the type of the items. */
typedef struct {
    void *items;
    size_t count, capacity;
} vector;

/* Makes room for `more` items; false, with nothing lost, when out of memory. */
bool vector_reserve(vector *v, size_t more, size_t item_size);

/* The new last item, not cleared, or NULL. */
static inline void *vector_append(vector *v, size_t item_size)
{
    if (v->count == v->capacity && !vector_reserve(v, 1, item_size))
        return NULL;
    return (char *)v->items + v->count++ * item_size;
}

/* Gives back the room of an array that is mostly empty. */
void vector_tighten(vector *v, size_t item_size);
