/* Jacobi's method for heat on a square plate, in the usual OpenMP way: the main thread allocates
 * the grids, and each worker is the first to touch the rows that it will work on. Plates of several
 * sizes follow each other, so blocks are freed and reused. The scale multiplies their areas. */
#include <err.h>
#include <math.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>

#include "bench/lps/locality.h"
#include "bench/lps/nodes.h"
#include "bench/lps/report.h"
#include "bench/numa/application.h"
#include "tests/support/process.h"

enum { SWEEPS = 50, ONE_SAMPLED_ROW_IN = 8 };

/* Grids of 4 to 64 MiB. */
static const size_t sides[] = {2048, 1024, 1448, 2896, 724, 1774, 1024, 2048, 1448, 1774};

static void pin_threads(size_t threads)
{
    omp_set_dynamic(0);
    omp_set_num_threads((int)threads);
#pragma omp parallel
    process_run_on(nodes_cpu_for((size_t)omp_get_thread_num()));
}

/* The rim keeps these temperatures. */
static void set_initial_heat(double *grid, size_t side)
{
#pragma omp parallel for schedule(static)
    for (size_t row = 0; row < side; row++)
        for (size_t at = row * side; at < (row + 1) * side; at++)
            grid[at] = (double)(mix(at) % 100);
}

/* It loops over the rim's rows too, so that every loop gives a thread the same rows. */
static void sweep(const double *from, double *to, size_t side)
{
#pragma omp parallel for schedule(static)
    for (size_t row = 0; row < side; row++) {
        if (row == 0 || row == side - 1)
            continue;
        for (size_t at = row * side + 1; at < (row + 1) * side - 1; at++)
            to[at] = (from[at - side] + from[at - 1] + from[at + 1] + from[at + side]) / 4;
    }
}

/* A sum of integers, which unlike one of reals is the same in any order. */
static uint64_t checksum_of(const double *grid, size_t side)
{
    uint64_t sum = 0;
#pragma omp parallel for schedule(static) reduction(+ : sum)
    for (size_t at = 0; at < side * side; at++) {
        uint64_t bits;
        memcpy(&bits, &grid[at], sizeof bits);
        sum += mix(bits + at);
    }
    return sum;
}

static void sample_rows(const double *grid, size_t side)
{
#pragma omp parallel for schedule(static)
    for (size_t row = 0; row < side; row++)
        if (row % ONE_SAMPLED_ROW_IN == 0)
            locality_sample(&grid[row * side], side * sizeof *grid);
}

static uint64_t solve(size_t side)
{
    double *grids[2];
    for (int i = 0; i < 2; i++) {
        grids[i] = allocate(side * side * sizeof(double));
        set_initial_heat(grids[i], side);
    }
    for (int i = 0; i < SWEEPS; i++)
        sweep(grids[i % 2], grids[(i + 1) % 2], side);
    uint64_t checksum = checksum_of(grids[SWEEPS % 2], side);
    for (int i = 0; i < 2; i++) {
        sample_rows(grids[i], side);
        free(grids[i]);
    }
    return checksum;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: stencil THREADS SCALE");
    application_size size = application_parse(argv[1], argv[2]);
    pin_threads(size.threads);

    uint64_t checksum = 0;
    stopwatch_start();
    for (size_t i = 0; i < sizeof sides / sizeof *sides; i++)
        checksum = mix(checksum + solve(scaled(sides[i], sqrt(size.scale))));
    stopwatch_stop();
    report_checksum(checksum);
    report_finish();
    return 0;
}
