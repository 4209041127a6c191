/* Threads mutate a random graph of blocks beside a model of it, which hides its addresses from the
 * collector. It has sharing, cycles, interior pointers, large blocks and explicit frees, and roots
 * in static data, stacks, thread-local storage and a mapped range. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum { NODE_SCANNED, NODE_ATOMIC, NODE_UNCOLLECTABLE } node_kind;

/* One of the collector's front doors. */
typedef struct {
    void *(*allocate)(size_t size, node_kind kind); /* zeroed, unless atomic */
    void (*release)(void *block);
    bool has_uncollectable;

    /* These may be NULL. */
    void *(*resize)(void *block, size_t size);
    bool (*is_allocated)(const void *block);
    void (*add_roots)(void *start, size_t size);
    void (*collect)(void);
    /* How threads interleave decides what is live, and so how often a collection comes. While this
     * says that too few have, the exercise goes on, to at most three times its length. */
    bool (*needs_more_collections)(void);
} graph_door;

typedef struct {
    size_t allocated_bytes; /* in all */
    size_t reachable_bytes; /* at the end */
} graph_totals;

/* Asserts that no reachable block is ever reclaimed or altered. Call it once in a process. */
graph_totals graph_exercise(const graph_door *front, size_t threads, uint64_t seed);
