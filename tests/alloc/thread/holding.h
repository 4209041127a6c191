/* The model of one block: where it is, how long it is and what it holds. Each function asserts
 * that the heap has kept its side. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
    unsigned char *start; /* NULL while there is no block */
    size_t size;
    uint64_t tag; /* decides the contents */
} holding;

/* From 0 to huge, but mostly small, and often at the edge of a size class. */
size_t random_block_size(uint64_t *seed);

/* With a random alignment, and zeroed or not. */
void holding_take(holding *held, size_t size, uint64_t *seed);
void holding_resize(holding *held, size_t size);

/* Accepts a holding without a block. */
void holding_drop(holding *held);

/* No two overlap, and all have their contents. No other thread may be using the heap. */
void holdings_check(const holding *all, size_t count);
