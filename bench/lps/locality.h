/* Asks the kernel whether memory is on the calling thread's node, and keeps a tally for the whole
 * process. So the thread that samples a block is the one that uses it. */
#pragma once

#include "tests/support/blocks.h"

/* Every page of the range must have been written. */
void locality_sample(const void *start, size_t size);

/* Also gives the remote share of this chain alone. */
double locality_sample_chain(const block *chain);

/* Of all the bytes sampled so far. */
double locality_remote_share(void);
