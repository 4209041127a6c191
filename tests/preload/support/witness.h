/* Blocks that show whether the collector has taken them: once it has, a leak overwrites them. */
#pragma once

#include "tests/support/fresh.h"

#define COLLECTING "ROOST_GC=collect"

/* So many that stale copies of a few pointers cannot hide a loss. */
enum { WITNESSES = 64, WITNESS_BYTES = 96 };

/* Each cell gets the only pointer to a new witness, plus `disguise`. */
void witnesses_make(uintptr_t *cells, uintptr_t disguise);

size_t witnesses_intact(const uintptr_t *cells, uintptr_t disguise);

/* Leaks until several more collections have happened, and then finds them all intact. */
void assert_witnesses_survive(const uintptr_t *cells, uintptr_t disguise);

/* Fills blocks and forgets them. */
void leak(size_t total, size_t size);

void leak_through_collections(void);
uint64_t collections_so_far(void);
