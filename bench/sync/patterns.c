/* The patterns call the heap and the collector as malloc and GC_malloc do. */
#include "bench/sync/patterns.h"

#include <err.h>

#include "alloc/thread/alloc.h"
#include "alloc/thread/placed.h"
#include "gc/collect/allocate.h"

enum { CHURN_SLOTS = 1024, NODE_BYTES = 48, BUFFERS = 128, LARGE_BLOCKS = 16 };

typedef struct tree {
    struct tree *left, *right;
} tree;

static size_t draw(member *self, size_t limit)
{
    self->random = self->random * 6364136223846793005U + 1442695040888963407U;
    return (self->random >> 32) % limit;
}

static void *checked(void *address)
{
    if (!address)
        errx(1, "out of memory");
    return address;
}

static void *allocate(size_t size)
{
    void *b = size <= SMALL_MAX ? cache_try_allocate(thread_heap, class_of(size)) : NULL;
    return b ?: checked(alloc_block(checked(heap_of_thread()), size, 0, UNCLEARED));
}

static void *allocate_on_node(size_t size)
{
    return checked(alloc_on_node(size, 0, topology_nearest_node()));
}

static void *allocate_traced(size_t size)
{
    return checked(gc_allocate(size, KIND_NORMAL, 0, ON_FAILURE_NULL));
}

/* Replaces blocks of up to 512 bytes at random. */
static void churn(member *self)
{
    for (size_t i = 0; i < ROUND_BLOCKS; i++) {
        void **slot = &self->blocks[draw(self, CHURN_SLOTS)];
        if (*slot)
            alloc_free(thread_heap, *slot);
        *slot = allocate(1 + draw(self, 512));
    }
}

static tree *grow(size_t nodes, void *(*source)(size_t))
{
    if (nodes == 0)
        return NULL;
    tree *t = source(NODE_BYTES);
    t->left = grow(nodes / 2, source);
    t->right = grow(nodes / 2, source);
    return t;
}

static void fell(tree *t)
{
    if (!t)
        return;
    fell(t->left);
    fell(t->right);
    alloc_free(thread_heap, t);
}

static void grow_tree(member *self)
{
    self->blocks[0] = grow(ROUND_BLOCKS, allocate);
}

static void grow_tree_on_node(member *self)
{
    self->blocks[0] = grow(ROUND_BLOCKS, allocate_on_node);
}

static void fell_tree(member *self)
{
    fell(self->blocks[0]);
}

static void fell_neighbours_tree(member *self)
{
    fell(self->neighbour->blocks[0]);
}

/* Each has from `least` bytes to 16 times as many, and only its first is written. */
static void take_buffers(member *self, size_t count, size_t least)
{
    for (size_t i = 0; i < count; i++) {
        size_t base = least << draw(self, 4);
        *(char *)(self->blocks[i] = allocate(base + draw(self, base))) = 1;
    }
    self->blocks[count] = NULL;
}

static void take_small_buffers(member *self)
{
    take_buffers(self, BUFFERS, KIB);
}

static void take_large_blocks(member *self)
{
    take_buffers(self, LARGE_BLOCKS, 64 * KIB);
}

static void drop_buffers(member *self)
{
    for (void **each = self->blocks; *each; each++)
        alloc_free(thread_heap, *each);
}

/* Builds the same tree and leaves it to the collector. */
static void traced(member *self)
{
    (void)self;
    keep_visible(grow(ROUND_BLOCKS, allocate_traced));
}

const pattern patterns[] = {
    {"churn", churn, .pass_rounds = 4},
    {"trees", grow_tree, fell_tree, .pass_rounds = 8},
    {"neighbour", grow_tree, fell_neighbours_tree, .pass_rounds = 8, .passes_blocks_on = true},
    {"traced", traced, .pass_rounds = 16},
    {"growth", grow_tree, .pass_rounds = 2, .is_bulky = true},
    {"buffers", take_small_buffers, drop_buffers, .pass_rounds = 64, .is_bulky = true},
    {"large", take_large_blocks, drop_buffers, .pass_rounds = 64, .is_bulky = true},
    {"on-node", grow_tree_on_node, fell_tree, .pass_rounds = 2, .is_bulky = true},
    {0},
};
