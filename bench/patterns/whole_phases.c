/* Phases that each fill 90 MiB with blocks of one size, from 64 bytes to 256 KiB, and then free
 * them all. A step is one phase. */
#include "bench/patterns/block.h"

#define PHASE_BYTES (90 * MIB)

enum { LEAST_SIZE = 64, DOUBLINGS = 12, STRIDE = 5 };

static void run_phases(worker *self)
{
    for (size_t step = 0; step < self->steps; step++) {
        size_t size = random_size(self, (size_t)LEAST_SIZE << step * STRIDE % DOUBLINGS, 1);
        size_t count = PHASE_BYTES / size;
        block *blocks = check_allocated(malloc(count * sizeof *blocks));
        for (size_t i = 0; i < count; i++)
            blocks[i] = block_new(self, size);
        block_retire_all(self, blocks, count);
        free(blocks);
    }
}

int main(int argc, char **argv)
{
    workload_run(workload_parse(argc, argv), run_phases);
}
