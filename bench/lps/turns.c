/* One thread on each node takes its turn to fill and free 32 MiB. This is the case where memory and
 * locality conflict most. The kernel says where the pages are. */
#include <dlfcn.h>
#include <err.h>
#include <math.h>

#include "bench/lps/collector.h"
#include "bench/lps/locality.h"
#include "bench/lps/nodes.h"
#include "bench/lps/report.h"
#include "bench/lps/team.h"
#include "roost.h"
#include "tests/support/process.h"

enum { DEFAULT_ROUNDS = 3, TURN_BYTES = 32 << 20 };

static double turn_remote_share, worst_counter_error;

/* How far Roost's own remote share is from the kernel's; 0 on other allocators. Not for a worker
 * to call: a dlsym that fails leaves a block behind, which would pin memory in that thread. */
static double counter_error(double remote_share)
{
    void (*get_stats)(roost_stats *) = dlsym(RTLD_DEFAULT, "roost_get_stats");
    if (!get_stats)
        return 0;
    roost_stats stats;
    get_stats(&stats);
    return fabs((double)stats.remote_bytes / (double)stats.page_bytes - remote_share);
}

static void *sample(void *chain)
{
    turn_remote_share = locality_sample_chain(chain);
    return NULL;
}

static void take_turn(worker *on_node, size_t block_size)
{
    stopwatch_start();
    block *chain = worker_take(on_node, TURN_BYTES, block_size);
    door.collect(); /* `chain` has kept the first block of the last turn until now */
    stopwatch_stop();
    worker_call(on_node, sample, chain);
    worst_counter_error = fmax(worst_counter_error, counter_error(turn_remote_share));
    stopwatch_start();
    worker_drop(on_node, chain);
    stopwatch_stop();
}

int main(int argc, char **argv)
{
    if (argc != 3 && argc != 4)
        errx(2, "usage: turns malloc|GC_malloc BLOCK_BYTES [ROUNDS]");
    door_open(argv[1]);
    size_t size = parse_count(argv[2], TURN_BYTES);
    if (size < sizeof(block))
        errx(2, "a block has at least %zu bytes", sizeof(block));
    size_t rounds = argc == 4 ? parse_count(argv[3], 1000000) : DEFAULT_ROUNDS;
    static worker *workers[MAX_NODES];
    for (size_t node = 0; node < nodes_count(); node++)
        workers[node] = registered_worker_start(node);

    size_t early_faults = 0;
    for (size_t round = 0; round < rounds; round++) {
        for (size_t node = 0; node < nodes_count(); node++)
            take_turn(workers[node], size);
        if (round == 0)
            early_faults = process_page_faults();
    }
    report_count("later_faults", process_page_faults() - early_faults);
    report_real("counter_error", worst_counter_error);
    report_finish();
    return 0;
}
