/* What each thread does while its synchronisation is measured. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { ROUND_BLOCKS = 4095, MOST_THREADS = 512 };

typedef struct member {
    size_t index;
    uint64_t random;
    struct member *neighbour;
    void *blocks[ROUND_BLOCKS];
} member;

/* A round has two steps. */
typedef struct {
    const char *name;
    void (*fill)(member *self);
    void (*empty)(member *self); /* or NULL */
    size_t pass_rounds;          /* enough to time its locks */
    bool passes_blocks_on;       /* so all must have filled before any empties */
    bool is_bulky;               /* needs too much memory for hundreds of threads */
} pattern;

/* It ends with one that has no name. */
extern const pattern patterns[];
