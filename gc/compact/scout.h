/* An order that finishes one root before the next waits for memory at each link of a list. So roots
 * are taken in batches, and a scout first walks from all of a batch at once, which brings their
 * objects into the cache side by side. It changes no layout. */
#pragma once

#include "gc/compact/evacuate.h"

#define SCOUT_ROOTS 16
#define SCOUT_QUEUE 256

typedef struct {
    pointer_field *roots[SCOUT_ROOTS];
    size_t root_count;
    original queue[SCOUT_QUEUE]; /* a ring of the objects that are being fetched */
    size_t head, tail;
} scout;

/* Gives the size of the batch. */
static inline size_t scout_add_root(scout *s, pointer_field *root)
{
    s->roots[s->root_count] = root;
    return ++s->root_count;
}

/* Visits no object twice in one compaction. */
void scout_ahead(scout *s, const evacuation *e);
