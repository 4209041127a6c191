/* A graph that is described outside the heap, built in it, and then compared with it. Node 0 hangs
 * from movable_root. */
#pragma once

#include "tests/gc/compact/compacting.h"

#define TO_NOTHING SIZE_MAX
#define TO_STATIC  (SIZE_MAX - 1)
#define TO_MALLOC  (SIZE_MAX - 2)

typedef struct {
    size_t target; /* a node, or one of the above */
    size_t offset;
} edge;

typedef enum { FREE_TO_MOVE, HELD_BY_STATIC, HELD_BY_CONSERVATIVE, HELD_BY_PIN, HOLDS } hold;

typedef struct {
    const char *layout; /* of an element: 'p' for a pointer and 'd' for a word of data */
    size_t words, edge_count;
    edge *edges;
    bool conservative;
    hold held;
    bool reached;
    uintptr_t address, previous_address; /* hidden */
} node;

extern node *nodes;
extern size_t node_count;

void model_begin(size_t count);

/* Makes a node an array of `length` elements, whose edges lead to nothing. */
node *model_shape(size_t index, const char *layout, size_t length);

/* What the object takes in to-space. */
size_t model_footprint(const node *n);

/* For `apart`. The check fails unless the heap is as described, and renews the addresses. */
void model_build(void);
void model_check(void);
