/* Linked around a program's main, open, poll and close, so that the program needs no code for
 * measuring. It takes the flags from REMOTE_FLAGS, and at the end rank 0 prints a line of JSON.
 *
 * The close and MPI_Finalize are put off until main has returned. What is still shared then is held
 * by the program's data or by a fault, and not by some word on its stack. */
#include <gc.h>
#include <inttypes.h>
#include <roost_remote.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/support/process.h"
#include "tests/support/stale.h"

#define MOST_SWEEPS 24

int __real_main(int argc, char **argv);
int __real_MPI_Finalize(void);
void __real_roost_remote_poll(roost_remote *remote);
void __real_roost_remote_close(roost_remote *remote);

/* The peak is noted each time that the run's age doubles. So the older of the last two notes is
 * from between a quarter and a half of the way through. */
static struct {
    double start, next_age;
    uint64_t older_peak, newer_peak;
    uint64_t microseconds, peak; /* at the close */
    roost_remote *closed;
} run;

roost_remote *__wrap_roost_remote_open(MPI_Comm comm)
{
    run.start = MPI_Wtime();
    return roost_remote_open_with(comm, strtoul(getenv("REMOTE_FLAGS") ?: "0", NULL, 10));
}

void __wrap_roost_remote_poll(roost_remote *remote)
{
    double age = MPI_Wtime() - run.start;
    if (age >= run.next_age) {
        run.next_age = 2 * age;
        run.older_peak = run.newer_peak;
        run.newer_peak = process_peak_bytes();
    }
    __real_roost_remote_poll(remote);
}

void __wrap_roost_remote_close(roost_remote *remote)
{
    run.microseconds = (uint64_t)((MPI_Wtime() - run.start) * 1e6);
    run.peak = process_peak_bytes();
    run.closed = remote;
}

int __wrap_MPI_Finalize(void)
{
    return MPI_SUCCESS;
}

static uint64_t over_ranks(MPI_Op operation, uint64_t own)
{
    uint64_t all;
    MPI_Request request;
    MPI_Iallreduce(&own, &all, 1, MPI_UINT64_T, operation, MPI_COMM_WORLD, &request);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), !done;)
        usleep(50);
    return all;
}

/* Collects on all ranks until nothing is shared, or the rest is evidently still held. */
static roost_remote_stats sweep_up(roost_remote *remote)
{
    roost_remote_stats stats;
    int sweeps = 0;
    do {
        wipe_stale_pointers(DEEP_CALLS);
        GC_gcollect();
        do {
            __real_roost_remote_poll(remote);
            roost_remote_get_stats(remote, &stats);
        } while (over_ranks(MPI_SUM, stats.decrements_sent - stats.decrements_received) != 0);
    } while (over_ranks(MPI_SUM, stats.exported) > 0 && ++sweeps < MOST_SWEEPS);
    return stats;
}

__attribute__((noinline)) static void report(roost_remote *remote)
{
    roost_remote_stats stats = sweep_up(remote);
    const struct {
        const char *name;
        MPI_Op operation;
        uint64_t own;
    } figures[] = {
        {"microseconds", MPI_MAX, run.microseconds},
        {"early_peak_bytes", MPI_SUM, run.older_peak},
        {"peak_bytes", MPI_SUM, run.peak},
        {"allocated_bytes", MPI_SUM, GC_get_total_bytes()},
        {"left", MPI_SUM, stats.exported},
        {"references", MPI_SUM, stats.references_sent},
        {"merged", MPI_SUM, stats.merged},
        {"returned", MPI_SUM, stats.returned},
        {"answered", MPI_SUM, stats.answered},
        {"decrements", MPI_SUM, stats.decrements_sent},
        {"messages", MPI_SUM, stats.messages_sent},
        {"forced_collections", MPI_SUM, stats.forced_collections},
        {"faults", MPI_SUM, stats.miscounts + stats.mpi_failures},
    };
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (size_t i = 0; i < sizeof figures / sizeof *figures; i++) {
        uint64_t all = over_ranks(figures[i].operation, figures[i].own);
        if (rank == 0)
            printf("%s\"%s\": %" PRIu64, i ? ", " : "{", figures[i].name, all);
    }
    if (rank == 0)
        puts("}");
}

int __wrap_main(int argc, char **argv)
{
    int status = __real_main(argc, argv);
    wipe_stale_pointers(DEEP_CALLS);
    report(run.closed);
    __real_roost_remote_close(run.closed);
    __real_MPI_Finalize();
    return status;
}
