/* A hash table keyed by address, whose entries lie side by side for collections to pass over. */
#pragma once

#include "gc/heap/metadata.h"

/* Each entry starts with this. */
typedef struct {
    void *key;     /* NULL once removed */
    uint32_t next; /* in its bucket: an index plus one, or 0 */
    uint32_t tag;  /* the user's */
} table_entry;

/* Empty when zeroed but for entry_size. Adding and compacting move the entries. */
typedef struct {
    size_t entry_size;
    vector entries;
    size_t removed;
    uint32_t *buckets;
    size_t bucket_count;
} table;

static inline void *table_at(const table *t, size_t index)
{
    return (char *)t->entries.items + index * t->entry_size;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `type` and `entry` make a declaration */
#define TABLE_FOR_EACH(type, entry, t)                                                             \
    for (type *entry = (t)->entries.items;                                                         \
         entry && entry < (type *)(t)->entries.items + (t)->entries.count; entry++)                \
        if (((table_entry *)entry)->key)
/* NOLINTEND(bugprone-macro-parentheses) */

void *table_find(const table *t, const void *key);

/* Adds a key that is absent; NULL when out of memory. */
void *table_add(table *t, void *key);

void table_remove(table *t, void *entry);

/* Faster for many: drop each entry, then compact before any other use. */
static inline void table_drop(table *t, void *entry)
{
    ((table_entry *)entry)->key = NULL;
    t->removed++;
}

void table_compact(table *t);

/* After keys have been changed in place. It cannot fail. */
void table_rehash(table *t);
