/* The choice is seeded, and so the same in each call. */
#include "tests/support/survivors.h"

#include <unistd.h>

#include "tests/support/process.h"
#include "tests/support/test.h"

enum { TRICKLE_GAP_MS = 2 };

block *survivors_among(block *chain, size_t one_in)
{
    uint64_t seed = 17;
    block *kept = NULL;
    for (block *b = chain, *next; b; b = next) {
        next = b->next;
        bool survives = random_below(&seed, one_in) == 0;
        b->next = survives ? kept : NULL;
        if (survives)
            kept = b;
        else
            blocks_drop(b);
    }
    door.collect();
    return kept;
}

block *survivors_of(size_t total, size_t size, size_t one_in)
{
    return survivors_among(blocks_take(total, size), one_in);
}

size_t trickle_to_shrink(size_t bytes, unsigned milliseconds)
{
    for (unsigned spent = 0; spent < milliseconds && process_resident_bytes() > bytes;
         spent += TRICKLE_GAP_MS) {
        blocks_drop(blocks_take(400, 100));
        usleep(TRICKLE_GAP_MS * 1000);
    }
    return process_resident_bytes();
}
