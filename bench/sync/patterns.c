/* The patterns call the heap and the collector as malloc and GC_malloc do. */
#include "bench/sync/patterns.h"

#include <err.h>

#include "alloc/thread/alloc.h"
#include "gc/collect/allocate.h"

enum { CHURN_SLOTS = 1024, NODE_BYTES = 48 };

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
    return checked(alloc_block(checked(heap_of_thread()), size, 0, UNCLEARED));
}

static void *allocate_traced(size_t size)
{
    return checked(gc_allocate(size, KIND_NORMAL, 0, ON_FAILURE_NULL));
}

/* Replaces blocks of up to 512 bytes at random. */
static void churn(member *self)
{
    for (size_t i = 0; i < ROUND_BLOCKS; i++) {
        void **slot = &self->blocks[0][draw(self, CHURN_SLOTS)];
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

/* Builds a tree of several pages and frees it. */
static void trees(member *self)
{
    (void)self;
    fell(grow(ROUND_BLOCKS, allocate));
}

/* Every block is freed by the next thread. */
static void neighbour(member *self)
{
    size_t side = self->rounds % 2;
    for (size_t i = 0; i < ROUND_BLOCKS; i++)
        self->blocks[side][i] = allocate(NODE_BYTES);
    pthread_barrier_wait(self->everyone);
    for (size_t i = 0; i < ROUND_BLOCKS; i++)
        alloc_free(thread_heap, self->neighbour->blocks[side][i]);
}

/* Builds the same tree and leaves it to the collector. */
static void traced(member *self)
{
    (void)self;
    keep_visible(grow(ROUND_BLOCKS, allocate_traced));
}

const pattern patterns[] = {
    {"churn", churn}, {"trees", trees}, {"neighbour", neighbour}, {"traced", traced}, {0},
};
