/* What the three applications share: their arguments, seeded numbers, and memory from the door. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
    size_t threads;
    double scale; /* 1 is the full size */
} application_size;

/* Reads THREADS and SCALE, or exits. */
application_size application_parse(const char *threads, const char *scale);

/* At least 1. */
size_t scaled(size_t full_size, double scale);

/* These exit if the heap refuses. */
void *allocate(size_t size);
void *allocate_zeroed(size_t size);

/* The finaliser of SplitMix64. */
static inline uint64_t mix(uint64_t bits)
{
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
    return bits ^ bits >> 31;
}

static inline size_t draw_below(uint64_t *seed, size_t limit)
{
    *seed += 0x9e3779b97f4a7c15U;
    return mix(*seed) % limit;
}
