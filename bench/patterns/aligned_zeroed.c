/* Numerical and I/O code: blocks aligned for vector units, cache lines or pages, and zeroed
 * tables of which only the start is used. A step replaces one block. */
#include "bench/patterns/block.h"

enum { LIVE_BLOCKS = 20000, STEPS_PER_TABLE = 4096 };

static block aligned_new(worker *self, size_t alignment, size_t size)
{
    void *bytes = NULL;
    if (posix_memalign(&bytes, alignment, size) != 0 || (uintptr_t)bytes % alignment != 0)
        errx(EXIT_FAILURE, "no block of %zu bytes at a multiple of %zu", size, alignment);
    return (block){memset(bytes, (int)random_below(self, 256), size), size};
}

static block zeroed_new(size_t size, size_t used)
{
    unsigned char *bytes = check_allocated(calloc(1, size));
    for (size_t offset = 0; offset < used; offset += CACHE_LINE)
        bytes[offset]++;
    return (block){bytes, used};
}

static block any_new(worker *self)
{
    size_t size = random_size(self, 32, 6);
    if (random_below(self, STEPS_PER_TABLE) == 0)
        return zeroed_new(random_size(self, 128 * KIB, 6), 16 * size);
    if (random_below(self, 2))
        return zeroed_new(size, size);
    if (random_below(self, 32))
        return aligned_new(self, (size_t)32 << random_below(self, 3), size);
    return aligned_new(self, 4 * KIB, 16 * size);
}

static void churn(worker *self)
{
    block *live = check_allocated(calloc(LIVE_BLOCKS, sizeof *live));
    for (size_t step = 0; step < self->steps; step++) {
        block *victim = &live[random_skewed(self, LIVE_BLOCKS)];
        block_retire(self, victim);
        *victim = any_new(self);
    }
    block_retire_all(self, live, LIVE_BLOCKS);
    free(live);
}

int main(int argc, char **argv)
{
    workload_run(workload_parse(argc, argv), churn);
}
