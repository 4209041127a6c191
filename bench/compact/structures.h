/* The three structures of the clustering paper's section 7, with 32-bit keys and values. */
#pragma once

#include "bench/support/workload.h"

#define TABLE_BITS 16

typedef struct node {
    uint32_t key, value;
    struct node *left, *right;
} node;

typedef struct {
    uint32_t key, value;
} pair;

typedef struct cons {
    pair *first;
    struct cons *rest;
} cons;

typedef enum { NEW_NODE, NEW_PAIR, NEW_CONS, NEW_TABLE, OBJECT_SORTS } object_sort;

/* Gives a zeroed object. */
typedef void *allocator(object_sort sort);

/* The addresses that a search reads. */
typedef struct {
    uintptr_t *addresses;
    size_t count;
} trail;

typedef struct {
    const char *name;
    size_t entry_bytes; /* in Roost */
    void *(*build)(allocator *allocate, size_t entries);
    uint32_t (*search)(const void *root, uint32_t key);
    uint32_t (*search_leaving)(const void *root, uint32_t key, trail *left);
} structure;

const structure *structure_named(const char *name);

static inline uint32_t random_key(worker *self)
{
    return (uint32_t)random_below(self, (size_t)UINT32_MAX + 1);
}
