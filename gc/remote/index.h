/* A hash table of nodes that lie in the caller's records, and never move. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Several nodes may have the same key and rank. */
typedef struct index_node {
    struct index_node *next;
    uint64_t key;
    int rank;
} index_node;

typedef struct {
    index_node **buckets;
    size_t bucket_count; /* a power of two */
    size_t count;
} hash_index;

bool index_start(hash_index *index);
void index_end(hash_index *index);

/* The first node that matches, and the next that matches the same; or NULL. */
index_node *index_find(const hash_index *index, uint64_t key, int rank);
index_node *index_find_next(const index_node *node);

/* Cannot fail: without memory for more buckets, the chains grow longer. */
void index_add(hash_index *index, index_node *node, uint64_t key, int rank);
void index_remove(hash_index *index, index_node *node);

/* The visitor may remove the node that it is given, but may add none. */
void index_visit(hash_index *index, void (*visit)(index_node *, void *context), void *context);

/* Gives up buckets that are no longer needed. */
void index_trim(hash_index *index);
