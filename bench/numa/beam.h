/* A parallel breadth-first search for a cube's solution, which prunes each depth to its best. */
#pragma once

#include "bench/numa/rubik.h"

enum { MAX_DEPTH = 20 };

/* The way to the best position found. */
typedef struct {
    size_t length;
    uint8_t moves[MAX_DEPTH];
    uint64_t checksum; /* of every position kept, which does not depend on the number of threads */
} solution;

/* Runs a team of its own, and keeps at most `width` positions at each depth. */
solution beam_search(const cube *start, size_t width, size_t threads);
