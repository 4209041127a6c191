/* The threads take turns, so none is preempted with a lock, and all have their blocks at once. On a
 * core each, they would do side by side what they do here in turn. So a lock would be full for the
 * time that all of them hold it, over the time that one takes for its own work. */
#include "bench/sync/prediction.h"

#include <err.h>
#include <inttypes.h>
#include <math.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "alloc/thread/homes.h"
#include "bench/sync/clocks.h"
#include "bench/sync/holds.h"
#include "bench/sync/lock_kinds.h"
#include "bench/sync/team.h"

enum { WARM_UP_PASSES = 4, PASSES = 5 };

/* Assumed, for each hold that follows another thread's: its cache lines must come from another
 * core. */
#define HAND_OVER_NS 100

static const size_t team_sizes[] = {64, 128};

/* The fullest shared lock of one kind. */
typedef struct {
    double contended_ns; /* in which one that wants it would find another there */
    double held_ns;
    lock_record record;
} fullest_lock;

/* In memory that the parent shares. */
typedef struct {
    double work_ns[PASSES];     /* of one thread, while nothing is recorded */
    double in_pools_ns[PASSES]; /* the same, in all pools */
    fullest_lock fullest[LOCK_KINDS][PASSES];
    uint64_t system_calls[LOCK_KINDS]; /* under any lock of the kind */
} findings;

static struct {
    const pattern *pattern;
    size_t threads, most_rounds;
    sem_t turns[MOST_THREADS];
    size_t pass;
    findings *found;
    double lone_work_ns; /* in a pass, or 0 while that is being measured */
} team;

/* ---- Measuring */

static void await_turn(const member *self)
{
    while (sem_wait(&team.turns[self->index]) != 0)
        continue;
}

static uint64_t time_outside_pauses(void)
{
    return real_ns() - holds_collecting_ns();
}

/* Gives the step's share of the time that the team's steps would take side by side. */
static double take_step(member *self, void step(member *), bool is_recorded)
{
    uint64_t began_ns = time_outside_pauses();
    if (is_recorded)
        holds_watch(self->index);
    step(self);
    holds_unwatch();
    return (double)(time_outside_pauses() - began_ns) / (double)team.threads;
}

static void play(member *self, bool is_recorded, double *total_ns)
{
    size_t rounds = min_size(team.pattern->pass_rounds, team.most_rounds);
    for (size_t half = 0; half < 2 * rounds; half++) {
        void (*step)(member *) = half % 2 ? team.pattern->empty : team.pattern->fill;
        double share_ns = step ? take_step(self, step, is_recorded) : 0;
        *total_ns += share_ns;
        double at_full_speed_ns = team.lone_work_ns / (double)(2 * rounds * team.threads);
        heap_clock_advance(team.lone_work_ns > 0 ? at_full_speed_ns : share_ns);
        sem_post(&team.turns[(self->index + 1) % team.threads]);
        await_turn(self);
    }
}

static void weigh(const lock_record *record, void *unused)
{
    (void)unused;
    lock_kind kind = lock_kind_of(record->mutex);
    team.found->system_calls[kind] += record->system_calls;
    double mixing = kind >= GUARDS_SLAB ? 1 : record_mixing(record);
    double held_ns = (double)record->held_ns + mixing * (double)record->holds * HAND_OVER_NS;
    team.found->in_pools_ns[team.pass] += kind == GUARDS_POOL ? held_ns / (double)team.threads : 0;
    fullest_lock *fullest = &team.found->fullest[kind][team.pass];
    if (mixing * held_ns > fullest->contended_ns || fullest->record.holds == 0)
        *fullest = (fullest_lock){mixing * held_ns, held_ns, *record};
}

/* A thread has the turn throughout, but for its waits. */
static void *measure(void *argument)
{
    member *self = argument;
    await_turn(self);
    for (size_t pass = 0; pass < WARM_UP_PASSES; pass++)
        play(self, false, &(double){0});
    for (size_t pass = 0; pass < PASSES; pass++) {
        play(self, false, &team.found->work_ns[pass]);
        play(self, true, &(double){0});
        if (self->index == 0) {
            holds_visit(weigh, NULL);
            holds_reset();
            team.pass++;
        }
    }
    sem_post(&team.turns[(self->index + 1) % team.threads]);
    return NULL;
}

static void run_team(const pattern *chosen, size_t threads)
{
    team.pattern = chosen;
    team.threads = threads;
    for (size_t i = 0; i < threads; i++)
        sem_init(&team.turns[i], 0, i == 0);
    homes_expect_cpus((unsigned)threads);
    heap_clock_take_over();
    holds_reset();
    team_run(threads, measure);
}

static findings findings_for(const pattern *chosen, size_t threads)
{
    team.found =
        mmap(NULL, sizeof *team.found, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (team.found == MAP_FAILED)
        err(1, "mmap");
    in_new_process(run_team, chosen, threads);
    findings found = *team.found;
    munmap(team.found, sizeof *team.found);
    return found;
}

/* ---- Reporting, by the median pass */

/* A fullest_lock starts with its figure too. */
static int compare_figures(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void *median_of(void *passes, size_t size)
{
    qsort(passes, PASSES, size, compare_figures);
    return (char *)passes + PASSES / 2 * size;
}

static double median_ns(double *passes)
{
    return *(double *)median_of(passes, sizeof *passes);
}

/* Here the threads evict each other's blocks from the cache, and that extra time would flatter the
 * locks. So a thread is allowed only what it needs alone, and for any more visits to pools. */
static double work_ns_of(findings *all, findings *lone)
{
    double in_pools_ns = fmax(median_ns(all->in_pools_ns) - median_ns(lone->in_pools_ns), 0);
    return fmin(median_ns(all->work_ns), median_ns(lone->work_ns) + in_pools_ns);
}

static void print_rows(const pattern *chosen, size_t threads, findings *lone)
{
    findings found = findings_for(chosen, threads);
    double work_ns = work_ns_of(&found, lone);
    for (lock_kind kind = 0; kind < LOCK_KINDS; kind++) {
        const fullest_lock *fullest = median_of(found.fullest[kind], sizeof *fullest);
        const lock_record *record = &fullest->record;
        bool is_shared = fullest->contended_ns > 0;
        if (is_shared || kind == GUARDS_POOL)
            printf("| %-9s | %7zu | %-9s | %7zu | %10.0f | %12" PRIu64 " | %7.1f | %7.1f |\n",
                   chosen->name, threads, lock_kind_names[kind], max_size(record->threads, 1),
                   (double)record->held_ns / (double)max_size(record->holds, 1),
                   found.system_calls[kind], 100 * fullest->held_ns / work_ns,
                   100 * fullest->contended_ns / work_ns);
    }
}

void prediction_print(size_t most_allocations)
{
    team.most_rounds = (most_allocations + ROUND_BLOCKS - 1) / ROUND_BLOCKS;
    puts(
        "A prediction for a node with a core for each thread. Each row is the fullest pool, or\n"
        "the fullest shared lock of another kind. Held is by any thread, and Full by another\n"
        "than the one that wants it.\n\n"
        "| Pattern   | Threads | Lock      | Holders | A hold, ns | System calls | Held, % | Full, "
        "% |\n"
        "|-----------|--------:|-----------|--------:|-----------:|-------------:|--------:|-------"
        "-:|");
    for (const pattern *each = patterns; each->name; each++) {
        team.lone_work_ns = 0;
        findings lone = findings_for(each, 1);
        team.lone_work_ns = median_ns(lone.work_ns);
        for (size_t i = 0; i < COUNT_OF(team_sizes); i++)
            print_rows(each, team_sizes[i], &lone);
    }
}
