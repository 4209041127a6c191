/* What the guest's tests share: the sizes they try, and assertions on where blocks lie. */
#pragma once

#include <errno.h>

#include "roost.h"
#include "tests/support/census.h"
#include "tests/support/fresh.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

#define SIZES   "256 20K 4M"
#define KEEPING "ROOST_PURGE_MS=never"

enum { NODES = 4 };

static inline size_t percent_on(const block *chain, int node)
{
    census found = census_of(chain);
    return found.on_node[node] * 100 / found.bytes;
}

#define assert_on_node(chain, node) assert_at_least(percent_on(chain, node), 98)

/* Takes blocks on a new thread that stays on one CPU. */
static inline block *take_on(int cpu, size_t total, size_t size)
{
    return worker_take(worker_start(cpu), total, size);
}

/* Takes blocks from roost_malloc_on_node. */
block *take_for_node(int node, size_t total, size_t size);

/* Each node in turn fills and frees 32 MiB, twice. */
void take_turns(void);

/* Frees all but one block in fifty, and gives those. */
block *thin_out(block *chain);

/* Defines a case for each front door, with one body. */
#define BOTH_DOORS(name, ...)                                                                      \
    static void name(size_t size);                                                                 \
    FRESH_TEST(malloc_##name, __VA_ARGS__)                                                         \
    {                                                                                              \
        name(variant_size(variant));                                                               \
    }                                                                                              \
    FRESH_TEST(GC_malloc_##name, __VA_ARGS__)                                                      \
    {                                                                                              \
        door_open("GC_malloc");                                                                    \
        name(variant_size(variant));                                                               \
    }                                                                                              \
    static void name(size_t size)

static inline size_t counted_remote_bytes(void)
{
    roost_stats stats;
    PRELOADED(roost_get_stats)(&stats);
    return stats.remote_bytes;
}
