/* What the tests of compaction share. A stale word would pin an object, so the main thread, which
 * compacts, never sees an object's address: other threads do that, and end. */
#pragma once

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include <errno.h>
#include <gc.h>
#include <roost.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/fresh.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

#define EVERY_ORDER "cchc cohc dfs-link dfs-reserve bfs cc-cl pc-cl co-cl"

roost_order order_named(const char *name);
void compact(roost_order order);
roost_stats stats(void);

/* Runs a function on a thread of its own. */
void apart(void (*function)(void));

/* A root from which objects may move: the field of a precise object that static data refers to. */
void **movable_root(void);

/* For keeping an address without pinning it. */
static inline uintptr_t hide(const void *address)
{
    return ~(uintptr_t)address;
}

static inline void *reveal(uintptr_t hidden)
{
    return (void *)~hidden;
}

/* A list whose cells each take CELL_BYTES, and hold the numbers from 0 up. */
typedef struct cell {
    struct cell *next;
    size_t number;
    void *undeclared;
} cell;

enum { CELL_BYTES = 32 };

cell *cell_new(size_t number, cell *next);
cell *list_new(size_t length);
void list_check(const cell *first, size_t length);
