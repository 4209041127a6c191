/* Chained buckets. Neighbouring keys get neighbouring buckets, since ids and addresses mostly come
 * in order; that keeps a table that has outgrown the cache nearly as fast as a small one. */
#include "gc/remote/index.h"

#include <stdlib.h>
#include <string.h>

#include "gc/remote/memory.h"

#define LEAST_BUCKETS 64
#define NEIGHBOURS    256

static index_node **bucket_of(const hash_index *index, uint64_t key, int rank)
{
    uint64_t group = key / NEIGHBOURS + (uint64_t)rank * 0xd6e8feb86659fd93U;
    uint64_t scattered = (group ^ group >> 32) * 0x9e3779b97f4a7c15U >> 32;
    return &index->buckets[(scattered + key % NEIGHBOURS) & (index->bucket_count - 1)];
}

static void chain(index_node *node, void *index)
{
    index_node **bucket = bucket_of(index, node->key, node->rank);
    node->next = *bucket;
    *bucket = node;
}

static bool resize(hash_index *index, size_t bucket_count)
{
    hash_index resized = {memory_alloc(bucket_count, sizeof(void *)), bucket_count, index->count};
    if (!resized.buckets)
        return false;
    index_visit(index, chain, &resized);
    index_end(index);
    *index = resized;
    return true;
}

bool index_start(hash_index *index)
{
    *index = (hash_index){0};
    return resize(index, LEAST_BUCKETS);
}

/* Under ROOST_IGNORE_FREE a stray word can keep the buckets. They would then keep whatever comes to
 * lie where the nodes were. */
void index_end(hash_index *index)
{
    if (index->buckets)
        explicit_bzero(index->buckets, index->bucket_count * sizeof(void *));
    free(index->buckets);
}

static index_node *first_match(index_node *node, uint64_t key, int rank)
{
    while (node && (node->key != key || node->rank != rank))
        node = node->next;
    return node;
}

index_node *index_find(const hash_index *index, uint64_t key, int rank)
{
    return first_match(*bucket_of(index, key, rank), key, rank);
}

index_node *index_find_next(const index_node *node)
{
    return first_match(node->next, node->key, node->rank);
}

void index_add(hash_index *index, index_node *node, uint64_t key, int rank)
{
    if (++index->count > index->bucket_count)
        resize(index, 2 * index->bucket_count);
    *node = (index_node){.key = key, .rank = rank};
    chain(node, index);
}

void index_remove(hash_index *index, index_node *node)
{
    index_node **link = bucket_of(index, node->key, node->rank);
    while (*link != node)
        link = &(*link)->next;
    *link = node->next;
    node->next = NULL;
    index->count--;
}

void index_visit(hash_index *index, void (*visit)(index_node *, void *context), void *context)
{
    for (size_t i = 0; i < index->bucket_count; i++) {
        for (index_node *node = index->buckets[i], *next; node; node = next) {
            next = node->next;
            visit(node, context);
        }
    }
}

void index_trim(hash_index *index)
{
    size_t wanted = index->bucket_count;
    while (wanted > LEAST_BUCKETS && index->count < wanted / 8)
        wanted /= 2;
    if (wanted < index->bucket_count)
        resize(index, wanted);
}
