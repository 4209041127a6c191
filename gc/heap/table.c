/* Chained buckets. Neighbouring addresses get neighbouring buckets, as blocks are usually
 * registered in the order in which they were allocated. */
#include "gc/heap/table.h"

#include <string.h>

#define LEAST_BUCKETS 64

static uint32_t *bucket_of(const table *t, const void *key)
{
    uintptr_t address = (uintptr_t)key;
    uintptr_t scattered = (address >> 12) * 0x9e3779b97f4a7c15U >> 32;
    return &t->buckets[(scattered + address / 8 % 512) & (t->bucket_count - 1)];
}

static void chain(table *t, size_t index)
{
    table_entry *entry = table_at(t, index);
    uint32_t *bucket = bucket_of(t, entry->key);
    entry->next = *bucket;
    *bucket = (uint32_t)index + 1;
}

/* If new buckets cannot be had, the old ones serve, with longer chains. */
static void rebuild(table *t)
{
    size_t kept = 0;
    for (size_t i = 0; t->removed > 0 && i < t->entries.count; i++)
        if (((table_entry *)table_at(t, i))->key && kept++ != i)
            memcpy(table_at(t, kept - 1), table_at(t, i), t->entry_size);
    t->entries.count -= t->removed;
    t->removed = 0;

    size_t wanted = LEAST_BUCKETS;
    while (wanted < t->entries.capacity)
        wanted *= 2;
    uint32_t *buckets = wanted == t->bucket_count ? NULL : metadata_alloc(wanted * sizeof *buckets);
    if (buckets) {
        metadata_free(t->buckets);
        t->buckets = buckets;
        t->bucket_count = wanted;
    }
    if (!t->buckets)
        return;
    memset(t->buckets, 0, t->bucket_count * sizeof *t->buckets);
    for (size_t i = 0; i < t->entries.count; i++)
        chain(t, i);
}

void *table_find(const table *t, const void *key)
{
    for (uint32_t next = t->buckets ? *bucket_of(t, key) : 0; next;) {
        table_entry *entry = table_at(t, next - 1);
        if (entry->key == key)
            return entry;
        next = entry->next;
    }
    return NULL;
}

void *table_add(table *t, void *key)
{
    if (t->entries.count == t->entries.capacity || !t->buckets) {
        if (t->removed <= t->entries.count / 2 && t->entries.count < UINT32_MAX / 2)
            vector_reserve(&t->entries, 1, t->entry_size);
        rebuild(t);
        if (t->entries.count == t->entries.capacity || !t->buckets)
            return NULL;
    }
    table_entry *entry = table_at(t, t->entries.count);
    *entry = (table_entry){.key = key};
    chain(t, t->entries.count++);
    return entry;
}

void table_remove(table *t, void *entry)
{
    table_entry *unwanted = entry;
    uint32_t *link = bucket_of(t, unwanted->key);
    while (table_at(t, *link - 1) != entry)
        link = &((table_entry *)table_at(t, *link - 1))->next;
    *link = unwanted->next;
    table_drop(t, entry);
}

void table_compact(table *t)
{
    if (t->removed == 0)
        return;
    vector_tighten(&t->entries, t->entry_size); /* by the count before, which may well recur */
    rebuild(t);
}

void table_rehash(table *t)
{
    if (t->entries.count > 0)
        rebuild(t);
}
