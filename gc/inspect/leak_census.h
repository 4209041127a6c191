/* Counts the blocks from malloc that nothing refers to. It frees none. */
#pragma once

#include "gc/heap/table.h"
#include "gc/inspect/stack.h"

typedef struct {
    size_t blocks, bytes; /* as asked for */
} leak_amount;

/* The leaks of one sort that share a stack, or that have none and share a size class. */
typedef struct {
    table_entry entry;
    bool direct; /* or else another leak holds them */
    stack_id stack;
    leak_amount own;
    leak_amount held; /* by direct leaks; a block that several hold counts for one of them */
    size_t smallest, largest;
    double estimate; /* of own and held bytes, had every stack been recorded */
} leak_group;

/* Starts zeroed. */
typedef struct {
    table suppressed_stacks; /* the caller's to fill, with census_suppress */
    table groups;
    leak_amount direct, indirect, suppressed;
} leak_census;

/* Stops the world and counts afresh. The calling thread's roots start at `stack_pointer`. False if
 * the threads cannot be stopped, their memory cannot be listed, or there is no memory. */
bool census_take(leak_census *census, void *stack_pointer);

static inline leak_amount census_total(const leak_census *census)
{
    return (leak_amount){census->direct.blocks + census->indirect.blocks,
                         census->direct.bytes + census->indirect.bytes};
}

/* From the next count on, leaks from this stack and all that they hold are only added up. Says
 * whether that is a change. */
bool census_suppress(leak_census *census, stack_id stack);

void census_release(leak_census *census);
