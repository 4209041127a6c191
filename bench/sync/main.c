/* Counts the locks and atomic writes that a thread needs for a million allocations, as the number
 * of threads grows. The counts need few cores, and say nothing of how long a lock is waited for. */
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "alloc/thread/lifecycle.h"
#include "bench/sync/patterns.h"
#include "gc/roots/tls.h"
#include "numa/topology.h"

enum { WARM_UP_ROUNDS = 8, DEFAULT_ALLOCATIONS = 1000000, STACK_BYTES = 256 * KIB };

static const size_t team_sizes[] = {1, 8, 64, MOST_THREADS};

static struct {
    const pattern *pattern;
    size_t rounds;
    pthread_barrier_t everyone;
    _Atomic uint64_t shared_locks, own_locks, atomic_writes;
} team;

/* Threads keep in step, so that all are alive and equally far on, however few the cores. */
static void play(member *self, size_t rounds)
{
    for (size_t end = self->rounds + rounds; self->rounds < end; self->rounds++) {
        team.pattern->round(self);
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

static void run_team(size_t size)
{
    pthread_t threads[MOST_THREADS];
    pthread_attr_t attributes;
    member *members = calloc(size, sizeof *members);
    if (!members)
        err(1, "calloc");
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    pthread_barrier_init(&team.everyone, NULL, (unsigned)size);
    for (size_t i = 0; i < size; i++) {
        members[i].random = i;
        members[i].neighbour = &members[(i + 1) % size];
        members[i].everyone = &team.everyone;
        errno = pthread_create(&threads[i], &attributes, count, &members[i]);
        if (errno)
            err(1, "cannot start %zu threads", size);
    }
    for (size_t i = 0; i < size; i++)
        pthread_join(threads[i], NULL);
    free(members);
}

/* Each row has a process, and so a heap, of its own. */
static void print_row(size_t size)
{
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        run_team(size);
        double millions = (double)(size * team.rounds * ROUND_BLOCKS) / 1e6;
        printf("| %-9s | %7zu | %12.0f | %9.0f | %13.0f |\n", team.pattern->name, size,
               (double)team.shared_locks / millions, (double)team.own_locks / millions,
               (double)team.atomic_writes / millions);
        exit(fflush(stdout) != 0);
    }
    int status;
    if (child < 0 || waitpid(child, &status, 0) < 0 || status != 0)
        errx(1, "%s failed with %zu threads", team.pattern->name, size);
}

int main(int argc, char **argv)
{
    char *rest = "";
    long allocations = argc > 1 ? strtol(argv[1], &rest, 10) : DEFAULT_ALLOCATIONS;
    if (argc > 2 || *rest || allocations <= 0) {
        fputs("Usage: sync [ALLOCATIONS]\n"
              "Counts synchronisation over ALLOCATIONS by each thread; a million by default.\n"
              "ROOST_PAGE_HOME and the other settings apply.\n",
              stderr);
        return 2;
    }
    heap_start();
    tls_learn_layout();
    topology_load();
    team.rounds = ((size_t)allocations + ROUND_BLOCKS - 1) / ROUND_BLOCKS;
    puts("Per million allocations, the mean over threads:\n\n"
         "| Pattern   | Threads | Shared locks | Own locks | Atomic writes |\n"
         "|-----------|--------:|-------------:|----------:|--------------:|");
    for (team.pattern = patterns; team.pattern->name; team.pattern++)
        for (size_t i = 0; i < COUNT_OF(team_sizes); i++)
            print_row(team_sizes[i]);
    return 0;
}
