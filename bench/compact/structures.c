/* Builds and searches the structures. */
#include "bench/compact/structures.h"

#include <string.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define DEEPEST       1000

static size_t bucket_of(uint32_t key)
{
    return key >> (32 - TABLE_BITS);
}

/* ---- Building */

typedef struct {
    node *node;
    size_t age;
} arrival;

/* New nodes, with the time at which each came, in a random order. */
static arrival *shuffled_arrivals(allocator *allocate, size_t count, worker *random)
{
    arrival *all = check_allocated(calloc(count, sizeof *all));
    for (size_t i = 0; i < count; i++) {
        size_t place = random_below(random, i + 1);
        all[i] = all[place];
        all[place] = (arrival){allocate(NEW_NODE), i};
    }
    return all;
}

/* The trees that inserting keys in a random order gives, without the searches that it would take:
 * the keys come in rising order, and each node goes below all that arrived before it. */
static void plant(allocator *allocate, size_t count, node **roots, unsigned root_bits)
{
    worker random = {.random = 1};
    arrival *all = shuffled_arrivals(allocate, count, &random);
    arrival spine[DEEPEST]; /* from the root down its right side */
    size_t depth = 0;
    for (size_t i = 0; i < count; i++) {
        node *n = all[i].node;
        uint64_t key = ((uint64_t)i << 32) / count + random_below(&random, UINT32_MAX / count);
        node **root = &roots[key >> (32 - root_bits)];
        *n = (node){(uint32_t)key, random_key(&random), NULL, NULL};
        for (depth = *root ? depth : 0; depth > 0 && spine[depth - 1].age > all[i].age; depth--)
            n->left = spine[depth - 1].node;
        *(depth > 0 ? &spine[depth - 1].node->right : root) = n;
        spine[depth++] = all[i];
    }
    free(all);
}

static void *build_tree(allocator *allocate, size_t entries)
{
    node *root = NULL;
    plant(allocate, entries, &root, 0);
    return root;
}

static void *build_trees(allocator *allocate, size_t entries)
{
    node **table = allocate(NEW_TABLE);
    plant(allocate, entries, table, TABLE_BITS);
    return table;
}

static void *build_lists(allocator *allocate, size_t entries)
{
    worker random = {.random = 1};
    cons **table = allocate(NEW_TABLE);
    while (entries-- > 0) {
        pair *entry = allocate(NEW_PAIR);
        entry->key = random_key(&random);
        entry->value = random_key(&random);
        cons *cell = allocate(NEW_CONS);
        *cell = (cons){entry, table[bucket_of(entry->key)]};
        table[bucket_of(entry->key)] = cell;
    }
    return table;
}

/* ---- Searching. Without a trail, the compiler leaves only the reads. */

#define READ(place) (left ? left->addresses[left->count++] = (uintptr_t) & (place) : 0, (place))

ALWAYS_INLINE uint32_t find_in_tree(const void *root, uint32_t key, trail *left)
{
    const node *n = root;
    while (n && READ(n->key) != key)
        n = key < n->key ? READ(n->left) : READ(n->right);
    return n ? n->value : 0;
}

ALWAYS_INLINE uint32_t find_in_trees(const void *root, uint32_t key, trail *left)
{
    node *const *table = root;
    return find_in_tree(READ(table[bucket_of(key)]), key, left);
}

ALWAYS_INLINE uint32_t find_in_lists(const void *root, uint32_t key, trail *left)
{
    cons *const *table = root;
    for (const cons *cell = READ(table[bucket_of(key)]); cell; cell = READ(cell->rest)) {
        const pair *entry = READ(cell->first);
        if (READ(entry->key) == key)
            return entry->value;
    }
    return 0;
}

#define SEARCH(name)                                                                               \
    static uint32_t search_##name(const void *root, uint32_t key)                                  \
    {                                                                                              \
        return find_in_##name(root, key, NULL);                                                    \
    }

SEARCH(tree)
SEARCH(trees)
SEARCH(lists)

const structure *structure_named(const char *name)
{
    static const structure all[] = {
        {"tree", 32, build_tree, search_tree, find_in_tree},
        {"trees", 32, build_trees, search_trees, find_in_trees},
        {"lists", 16 + 32, build_lists, search_lists, find_in_lists},
    };
    for (size_t i = 0; i < sizeof all / sizeof *all; i++)
        if (strcmp(name, all[i].name) == 0)
            return &all[i];
    errx(EXIT_FAILURE, "no structure is named %s", name);
}
