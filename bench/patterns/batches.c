/* Batches of 25 to 1,600 equal small blocks, freed oldest first or newest first, as the nodes of a
 * short-lived list or tree are. A step is one batch. */
#include "bench/support/workload.h"

#include <stdbool.h>

enum { LEAST_COUNT = 25, DOUBLINGS = 6, SIZE_STEP = 16, SIZES = 8 };

static void run_batches(worker *self)
{
    uint64_t *nodes[LEAST_COUNT << DOUBLINGS];
    for (size_t step = 0; step < self->steps; step++) {
        size_t count = (size_t)LEAST_COUNT << random_below(self, DOUBLINGS + 1);
        size_t size = SIZE_STEP * (1 + random_below(self, SIZES));
        for (size_t i = 0; i < count; i++) {
            nodes[i] = check_allocated(malloc(size));
            *nodes[i] = step + i;
        }
        bool newest_first = random_below(self, 2);
        uint64_t sum = 0;
        for (size_t i = 0; i < count; i++) {
            uint64_t *node = nodes[newest_first ? count - 1 - i : i];
            sum += *node;
            free(node);
        }
        self->checksum = self->checksum * 31 + sum;
    }
}

int main(int argc, char **argv)
{
    workload_run(workload_parse(argc, argv), run_batches);
}
