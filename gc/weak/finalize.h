/* Finalizers: which are registered, and which are ready to run. Running them is the caller's
 * job. All but finalizers_waiting need the collector's lock. */
#pragma once

#include "gc/heap/precise.h"
#include "gc/mark/mark.h"

typedef enum {
    ORDER_TOPOLOGICAL, /* before those of the blocks that it reaches; never, in a cycle */
    ORDER_IGNORE_SELF, /* the same, but its pointers to itself make no cycle */
    ORDER_NONE,
    ORDER_UNREACHABLE, /* only when not even a block with an unordered finalizer reaches it */
} finalizer_order;

typedef struct {
    void *block;
    void (*function)(void *block, void *data);
    void *data; /* a root while the finalizer is registered or ready */
} finalizer;

/* Replaces the block's finalizer, or with no function removes it; the old one, or zeros, goes to
 * *previous. False, with nothing changed, when out of memory. */
bool finalizer_register(finalizer wanted, finalizer_order order, finalizer *previous);

size_t finalizers_registered(void);
size_t finalizers_waiting(void);

/* Counting from the oldest that waits. */
void *finalizers_ready_block(size_t index);

/* Takes the oldest ready finalizers, up to `most`; the caller's stack then keeps their blocks. */
size_t finalizers_take_ready(finalizer *out, size_t most);

/* Makes every finalizer ready, reachable or not. */
void finalizers_make_all_ready(void);

/* The two steps of a collection: among the roots, and once all that they reach is marked. The
 * second gives one block that it found to be in a cycle, or NULL. */
void finalizers_mark_roots(marker *m);
void *finalizers_find_ready(marker *m);

/* After blocks have moved. Ready ones and their data are roots, and have not. */
void finalizers_follow(relocation *new_address);
