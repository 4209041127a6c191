/* A heap in which a few blocks outlive their neighbours. */
#pragma once

#include "tests/support/blocks.h"

/* Drops all but about one block in so many, chosen at random. */
block *survivors_among(block *chain, size_t one_in);

/* The same among `total` bytes of new blocks. */
block *survivors_of(size_t total, size_t size, size_t one_in);

/* Makes and drops a few small blocks every 2 ms, until at most `bytes` are resident or the time is
 * up. Gives what is resident then. */
size_t trickle_to_shrink(size_t bytes, unsigned milliseconds);
