/* A precise block ends with a word that names its type, so a pointer just past the object is still
 * inside it. It holds as many elements of the type as fit; those that nobody asked for stay zero.
 * Until that word is stored the block is all zeros, and a register refers to it. */
#pragma once

#include "gc/heap/kind.h"
#include "gc/heap/traced.h"

/* Lives in metadata, for ever. */
typedef struct roost_type {
    size_t size;
    size_t stride; /* the size, in whole words */
    const char *name;
    atomic_bool *reported; /* for each word, under ROOST_CHECK_TYPES */
    size_t count;
    size_t offsets[]; /* rising */
} roost_type;

#define TYPE_WORD sizeof(roost_type *)

/* A larger object fills its lines and a page by itself, and stays where it is. */
#define MOVABLE_MAX (8 * KIB)

extern INTERNAL const roost_type type_of_untyped;

ALWAYS_INLINE const roost_type **type_word(char *block_end)
{
    return (const roost_type **)block_end - 1;
}

/* The part of any block that is the program's. */
ALWAYS_INLINE size_t slot_object_bytes(traced_slot slot)
{
    return slot_bytes(slot) - (page_is_precise(slot.page) ? TYPE_WORD : 0);
}

/* ---- The pointer fields of a block, in the order of their addresses */

typedef void *__attribute__((may_alias)) pointer_field;

typedef struct {
    char *element;
    char *last; /* no element starts beyond it */
    const roost_type *type;
    size_t next; /* among the type's offsets */
} field_walk;

/* `start` is that of any element, and `end` that of the block. */
ALWAYS_INLINE field_walk fields_of(char *start, char *end)
{
    const roost_type *type = *type_word(end) ?: &type_of_untyped;
    return (field_walk){start, end - TYPE_WORD - type->stride, type, 0};
}

ALWAYS_INLINE bool fields_remain(const field_walk *walk)
{
    return walk->element <= walk->last && walk->type->count > 0;
}

ALWAYS_INLINE pointer_field *fields_take(field_walk *walk)
{
    pointer_field *taken = (pointer_field *)(walk->element + walk->type->offsets[walk->next]);
    if (++walk->next == walk->type->count) {
        walk->next = 0;
        walk->element += walk->type->stride;
    }
    return taken;
}

/* ---- Pins that last for one collection, which must be one that compacts */

/* A bit for each slot, and for the slack after the last. */
static inline size_t page_pin_bytes(const page *p)
{
    return BITMAP_WORDS(p->capacity + 1) * sizeof(uint64_t);
}

/* What a precise page has before its states: the pins, and then a cluster page's ends. */
static inline size_t precise_table_bytes(const page *p)
{
    return page_pin_bytes(p) + (page_is_cluster(p) ? CLUSTER_SLOTS / 8 : 0);
}

static inline uint64_t *page_pins(const page *p)
{
    return (uint64_t *)(p->states - precise_table_bytes(p));
}

/* Markers race to set them. */
static inline void slot_pin(traced_slot slot)
{
    if (!page_is_precise(slot.page))
        return;
    uint64_t *word = &page_pins(slot.page)[slot.index / 64];
    uint64_t bit = (uint64_t)1 << slot.index % 64;
    if (!(__atomic_load_n(word, __ATOMIC_RELAXED) & bit))
        __atomic_fetch_or(word, bit, __ATOMIC_RELAXED);
}

/* For a reference that cannot be updated, but that keeps nothing alive. Accepts any address. */
static inline void precise_pin(const void *address)
{
    traced_slot slot = traced_find(address);
    if (slot.page)
        slot_pin(slot);
}

/* Where an address is after a compaction, which may be where it was. */
typedef void *relocation(const void *address);
