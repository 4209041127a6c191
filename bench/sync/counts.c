/* The threads run freely, but keep in step, so that all are alive and equally far on however few
 * the cores. */
#include "bench/sync/counts.h"

#include <pthread.h>
#include <stdio.h>

#include "alloc/sys/tally.h"
#include "bench/sync/team.h"

enum { WARM_UP_ROUNDS = 8 };

static const size_t team_sizes[] = {1, 8, 64, MOST_THREADS};

static struct {
    const pattern *pattern;
    size_t rounds;
    pthread_barrier_t everyone;
    _Atomic uint64_t shared_locks, own_locks, atomic_writes;
} team;

static void play(member *self, size_t rounds)
{
    for (size_t round = 0; round < rounds; round++) {
        team.pattern->fill(self);
        if (team.pattern->passes_blocks_on)
            pthread_barrier_wait(&team.everyone);
        if (team.pattern->empty)
            team.pattern->empty(self);
        pthread_barrier_wait(&team.everyone);
    }
}

static void *count(void *self)
{
    play(self, WARM_UP_ROUNDS);
    thread_tally = (sync_tally){0};
    play(self, team.rounds);
    team.shared_locks += thread_tally.locks - thread_tally.own_locks;
    team.own_locks += thread_tally.own_locks;
    team.atomic_writes += thread_tally.atomic_writes;
    return NULL;
}

static void print_row(const pattern *chosen, size_t threads)
{
    team.pattern = chosen;
    pthread_barrier_init(&team.everyone, NULL, (unsigned)threads);
    team_run(threads, count);
    double millions = (double)(threads * team.rounds * ROUND_BLOCKS) / 1e6;
    printf("| %-9s | %7zu | %12.0f | %9.0f | %13.0f |\n", chosen->name, threads,
           (double)team.shared_locks / millions, (double)team.own_locks / millions,
           (double)team.atomic_writes / millions);
}

void counts_print(size_t allocations)
{
    team.rounds = (allocations + ROUND_BLOCKS - 1) / ROUND_BLOCKS;
    puts("Per million allocations, the mean over threads:\n\n"
         "| Pattern   | Threads | Shared locks | Own locks | Atomic writes |\n"
         "|-----------|--------:|-------------:|----------:|--------------:|");
    for (const pattern *each = patterns; each->name; each++)
        for (size_t i = 0; !each->is_bulky && i < COUNT_OF(team_sizes); i++)
            in_new_process(print_row, each, team_sizes[i]);
}
