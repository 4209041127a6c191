/* Cube, from section 4.1 of the LPS paper: brings scrambled Rubik's cubes nearer to solved, by
 * breadth-first search with pruning. The scale multiplies the positions kept at each depth. */
#include <err.h>

#include "bench/lps/report.h"
#include "bench/numa/application.h"
#include "bench/numa/beam.h"
#include "tests/support/blocks.h"

enum { CUBES = 3, SCRAMBLE_MOVES = 30, BEAM_WIDTH = 10000 };

int main(int argc, char **argv)
{
    if (argc != 4)
        errx(2, "usage: cube malloc|GC_malloc THREADS SCALE");
    door_open(argv[1]);
    application_size size = application_parse(argv[2], argv[3]);
    rubik_init();

    uint64_t seed = 1, checksum = 0;
    stopwatch_start();
    for (int i = 0; i < CUBES; i++) {
        cube start = cube_scrambled(SCRAMBLE_MOVES, &seed);
        solution found = beam_search(&start, scaled(BEAM_WIDTH, size.scale), size.threads);
        checksum = mix(checksum + found.checksum);
    }
    stopwatch_stop();
    report_checksum(checksum);
    report_finish();
    return 0;
}
