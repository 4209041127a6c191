/* The states of a search for a cube's solution, and a set of them that threads share. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "bench/numa/rubik.h"

typedef struct state {
    cube position;
    uint64_t hash;              /* of the position */
    const struct state *parent; /* NULL at the start */
    struct state *next_in_set;  /* so it is in one set at a time */
    struct state *next_made;    /* by the same thread, at the same depth */
    uint16_t rank;              /* lower is better */
    uint8_t move;               /* from the parent */
} state;

typedef struct {
    _Atomic(state *) *buckets;
    size_t bucket_count;
} state_set;

state_set set_create(size_t expected_states);

/* Any number of threads may look and add at once. Adding fails if the position is there. */
bool set_has(const state_set *self, const cube *position, uint64_t hash);
bool set_add(state_set *self, state *added);

/* Empties one of `parts` slices, while nobody looks or adds. */
void set_clear_part(state_set *self, size_t part, size_t parts);
