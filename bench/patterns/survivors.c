/* Waves of blocks whose sizes drift, of which a scattered few live for many waves, as in a cache
 * that is filled while requests are served. They pin the memory around them. A step is one wave. */
#include "bench/patterns/block.h"

#define WAVE_BYTES (16 * MIB)

enum { LEAST_SIZE = 32, DOUBLINGS = 8, SURVIVORS = 100000, ONE_SURVIVES_IN = 20 };

static void run_wave(worker *self, size_t least, block *wave, block *survivors)
{
    size_t count = 0;
    for (size_t bytes = 0; bytes < WAVE_BYTES; bytes += wave[count++].size)
        wave[count] = block_new(self, random_size(self, least, 2));

    for (size_t i = 0; i < count; i++) {
        if (random_below(self, ONE_SURVIVES_IN) == 0) {
            block *kept = &survivors[random_below(self, SURVIVORS)];
            block earlier = *kept;
            *kept = wave[i];
            wave[i] = earlier;
        }
        block_retire(self, &wave[i]);
    }
}

static void run_waves(worker *self)
{
    block *survivors = check_allocated(calloc(SURVIVORS, sizeof *survivors));
    block *wave = check_allocated(malloc(WAVE_BYTES / LEAST_SIZE * sizeof *wave));
    for (size_t step = 0; step < self->steps; step++)
        run_wave(self, (size_t)LEAST_SIZE << step % DOUBLINGS, wave, survivors);
    block_retire_all(self, survivors, SURVIVORS);
    free(wave);
    free(survivors);
}

int main(int argc, char **argv)
{
    workload_run(workload_parse(argc, argv), run_waves);
}
