/* A kind says how its blocks are scanned, cleared and kept. Kinds and descriptors are numbered as
 * in libgc, whose clients compile them in. */
#pragma once

#include "alloc/sys/base.h"

#define KIND_MAX      32
#define PROCEDURE_MAX 64

enum {
    KIND_ATOMIC, /* holds no pointer */
    KIND_NORMAL,
    KIND_UNCOLLECTABLE,
    KIND_ATOMIC_UNCOLLECTABLE,
    KIND_TYPED, /* its last word is its descriptor */
    KINDS_BUILT_IN,
};

/* The low two bits of a descriptor say what the rest is. */
enum {
    DESCRIPTOR_LENGTH,     /* bytes to scan from the start; 0 is none */
    DESCRIPTOR_BITMAP,     /* the top bit stands for the first word */
    DESCRIPTOR_PROCEDURE,  /* six bits of index, then an argument */
    DESCRIPTOR_PER_OBJECT, /* the offset of the real one; if negative, behind the first word */
    DESCRIPTOR_TAGS = 3,
};

/* A length with this bit is that of a precise block, or of the rest of one; see gc/heap/precise.h.
 */
#define DESCRIPTOR_PRECISE ((uintptr_t)1 << 63)

static inline bool descriptor_is_length(uintptr_t descriptor)
{
    return (descriptor & (DESCRIPTOR_TAGS | DESCRIPTOR_PRECISE)) == DESCRIPTOR_LENGTH;
}

typedef struct {
    uintptr_t descriptor;
    bool add_size; /* to the descriptor */
    bool cleared;
    bool uncollectable;
    bool always_scanned; /* what its blocks refer to is kept even when they are not */
    bool self_contained; /* whatever the descriptor, references are plain words in the block */
} kind;

struct marker;
typedef struct marker *mark_procedure(void *block, struct marker *m, struct marker *unused,
                                      uintptr_t argument);

/* Entries are added under the collector's lock, before they are used. */
typedef struct {
    kind kinds[KIND_MAX];
    unsigned kind_count;
    mark_procedure *procedures[PROCEDURE_MAX];
    unsigned procedure_count;
} kind_table;

extern INTERNAL kind_table kind_registry;

/* These give the new index, or -1 when the table is full. */
int kind_add(kind description);
int kind_add_procedure(mark_procedure *procedure);
