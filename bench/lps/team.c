/* Starts the team's threads on the nodes in rotation. */
#include "bench/lps/team.h"

#include <err.h>
#include <stdlib.h>

#include "bench/lps/collector.h"
#include "bench/lps/nodes.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

static struct {
    void (*work)(size_t index);
    pthread_barrier_t barrier;
} team;

size_t parse_count(const char *text, size_t most)
{
    char *end;
    size_t count = strtoull(text, &end, 10);
    if (*end || count < 1 || count > most)
        errx(2, "%s is not a number from 1 to %zu", text, most);
    return count;
}

static void *run_member(void *index)
{
    process_run_on(nodes_cpu_for((size_t)index));
    collector_run_registered(team.work, (size_t)index);
    return NULL;
}

void team_run(size_t size, void (*work)(size_t index))
{
    team.work = work;
    pthread_barrier_init(&team.barrier, NULL, size);
    collector_expect_threads();

    pthread_t threads[MAX_TEAM];
    for (size_t i = 0; i < size; i++)
        threads[i] = thread_start(run_member, (void *)i);
    for (size_t i = 0; i < size; i++)
        thread_join(threads[i]);
    pthread_barrier_destroy(&team.barrier);
}

void team_meet(void)
{
    pthread_barrier_wait(&team.barrier);
}
