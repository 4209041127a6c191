/* Marking, by one thread. The world is stopped and the spaces are locked. */
#pragma once

#include "gc/heap/metadata.h"
#include "gc/heap/traced.h"

#define DISPLACEMENT_MAX (4 * KIB)
#define PREFETCH_DEPTH   32
#define MOST_EDGES       1024

/* A marked block, or the rest of one, that is yet to be scanned. */
typedef struct {
    char *start;
    uintptr_t descriptor;
} mark_entry;

/* A block that a word refers to, if its state turns out to be unmarked. */
typedef struct {
    const block_state *state;
    mark_entry entry;
} mark_candidate;

/* Lives in metadata, where the addresses left in it are not taken for roots. */
typedef struct marker {
    vector stack;
    vector for_leader;              /* blocks with mark procedures, which may not be thread-safe */
    bool is_leader;                 /* it is the thread that collects */
    size_t root_bytes, block_bytes; /* scanned */

    /* The stages of mark_some, which are empty between its calls. */
    uintptr_t edges[MOST_EDGES]; /* words that may be references */
    mark_candidate prefetched[PREFETCH_DEPTH];
    /* For entries of the stack, whose blocks are marked already. They belong to no block. */
    block_state stand_in_states[PREFETCH_DEPTH];
} marker;

/* A bit for each offset into a block. */
typedef struct {
    uint64_t bits[DISPLACEMENT_MAX / 64];
} displacement_set;

ALWAYS_INLINE bool displacement_set_has(const displacement_set *set, size_t offset)
{
    return offset < DISPLACEMENT_MAX && set->bits[offset / 64] >> (offset % 64) & 1;
}

/* Which words count as references. Zeroed, any address inside a block does. */
typedef struct reference_rules {
    const displacement_set *only_at; /* if set, the offsets that count outside stacks */
    bool top_bits_are_tags;
    bool pins; /* blocks may move, so a word that might not be a pointer pins its block */
} reference_rules;

/* NULL when out of memory. */
marker *marker_create(void);

/* Outside these two, no word refers to anything. */
void mark_begin(reference_rules rules);
void mark_end(void);
bool mark_in_progress(void);

/* Only blocks in these states are marked, and die if they are not: at first, STATES_UNMARKED. */
void mark_condemn(state_mask states);
state_mask mark_condemned(void);

/* Whether a block of the program's would live on if marking ended now. */
bool mark_spares(block_state state);

/* Whether a pointer into the middle of a block keeps it alive. */
typedef enum { INTERIOR_BY_RULES, ALLOW_INTERIOR } interior_policy;

/* These mark what they find at once, and leave its scanning to mark_some. */
void mark_word(marker *m, const void *word, interior_policy interior);
void mark_range(marker *m, span range, interior_policy interior);

/* Whether this mark pins, and a way to pin without marking. That accepts any address. */
bool mark_is_pinning(void);
void mark_pin(const void *address);

/* Marks what a block refers to, whether or not it is marked itself. For the leader. */
void mark_children(marker *m, traced_slot slot);

/* Marks the uncollectable blocks, and what always-scanned ones refer to. For the leader. */
void mark_permanent_blocks(marker *m);
void mark_permanent_blocks_in(marker *m, page *p);

/* Scans about `quantum` bytes of marked blocks, and says whether any are left. */
bool mark_some(marker *m, size_t quantum);

/* A stack that cannot grow drops entries. When every marker is idle, this makes up for that by
 * scanning all marked blocks again. For the leader. */
void mark_recover_dropped(marker *m);
