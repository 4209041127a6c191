/* The travelling salesman, by branch and bound on MPI ranks: tsp CITIES MAPS
 *
 * A route is a list of steps, last step first. Rank 0 makes the first three steps of each, and
 * hands them out as jobs. A rank that finds a short way to finish one adds steps of its own, so the
 * list crosses ranks. Nobody frees anything: a route goes from every rank once it is beaten. */
#include <err.h>
#include <gc.h>
#include <limits.h>
#include <roost_remote.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_CITIES = 24, NOBODY = -1 };

typedef struct step {
    struct step *previous; /* may be a proxy */
    int city;
} step;

typedef struct {
    step *route; /* the best so far */
    int length;
} search;

typedef struct {
    roost_wire search, route;
    int city, length; /* where the route ends, and how long it is */
    int bound;
    unsigned unvisited;
} job;

static roost_remote *remote;
static int rank, ranks, cities, distance[MOST_CITIES][MOST_CITIES];

static void *checked(void *result)
{
    if (!result)
        err(EXIT_FAILURE, "rank %d", rank);
    return result;
}

static roost_wire export_to(int to, void *object)
{
    roost_wire wire;
    if (roost_remote_export(remote, object, to, &wire) != 0)
        err(EXIT_FAILURE, "rank %d", rank);
    return wire;
}

static void *import_from(int from, roost_wire wire)
{
    return checked(roost_remote_import(remote, wire, from));
}

/* Time spent waiting is the time to poll. */
static void await(MPI_Request *request)
{
    for (int done = 0; !done; usleep(!done * 50)) {
        roost_remote_poll(remote);
        MPI_Request_get_status(*request, &done, MPI_STATUS_IGNORE);
    }
    MPI_Wait(request, MPI_STATUS_IGNORE);
}

/* ---- One rank's search */

static step *extend(step *route, int city)
{
    step *next = checked(GC_NEW(step));
    *next = (step){route, city};
    return next;
}

/* No path through these cities is shorter than their minimum spanning tree. */
static int spanning_tree(unsigned set)
{
    int total = 0, nearest[MOST_CITIES];
    for (int city = 0; city < MOST_CITIES; city++)
        nearest[city] = INT_MAX;
    for (int joined = __builtin_ctz(set); (set &= ~(1U << joined)); total += nearest[joined]) {
        int last = joined;
        joined = __builtin_ctz(set);
        for (unsigned rest = set; rest; rest &= rest - 1) {
            int city = __builtin_ctz(rest);
            if (distance[last][city] < nearest[city])
                nearest[city] = distance[last][city];
            if (nearest[city] < nearest[joined])
                joined = city;
        }
    }
    return total;
}

static void finish(search *best, step *route, int city, int length, unsigned unvisited)
{
    if (length + spanning_tree(unvisited | 1U << city | 1U) >= best->length)
        return;
    if (!unvisited)
        *best = (search){route, length + distance[city][0]};
    for (unsigned rest = unvisited; rest; rest &= rest - 1) {
        int next = __builtin_ctz(rest);
        finish(best, extend(route, next), next, length + distance[city][next],
               unvisited & ~(1U << next));
    }
}

/* ---- Sharing it out */

static job make_job(search *s, step *start, int number, int to)
{
    int first = 1 + number / (cities - 2), second = 1 + number % (cities - 2);
    second += second >= first;
    return (job){.search = export_to(to, s),
                 .route = export_to(to, extend(extend(start, first), second)),
                 .city = second,
                 .length = distance[0][first] + distance[first][second],
                 .bound = s->length,
                 .unvisited = (1U << cities) - 2 - (1U << first) - (1U << second)};
}

/* The answer names the search that it is for. It has a route only if that beats the bound. */
static job do_job(job j)
{
    search best = {NULL, j.bound};
    finish(&best, import_from(0, j.route), j.city, j.length, j.unvisited);
    job answer = {export_to(0, import_from(0, j.search)), .length = best.length, .bound = j.bound};
    if (best.route)
        answer.route = export_to(0, best.route);
    return answer;
}

static void take_answer(job answer, int from)
{
    search *s = import_from(from, answer.search);
    step *route = answer.length < answer.bound ? import_from(from, answer.route) : NULL;
    if (answer.length < s->length)
        *s = (search){route, answer.length};
}

/* Gives the shortest route on rank 0. */
static step *solve(void)
{
    search *s = checked(GC_NEW(search));
    s->length = INT_MAX;
    step *start = extend(NULL, 0);
    job own, *jobs = checked(GC_MALLOC_ATOMIC(ranks * sizeof *jobs));
    MPI_Request request;
    for (int left = (cities - 1) * (cities - 2); left > 0; left -= ranks) {
        for (int to = 0; rank == 0 && to < ranks && to < left; to++)
            jobs[to] = make_job(s, start, left - 1 - to, to);
        MPI_Iscatter(jobs, sizeof own, MPI_BYTE, &own, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD,
                     &request);
        await(&request);
        if (rank < left)
            own = do_job(own);
        MPI_Igather(&own, sizeof own, MPI_BYTE, jobs, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD,
                    &request);
        await(&request);
        for (int from = 0; rank == 0 && from < ranks && from < left; from++)
            take_answer(jobs[from], from);
    }
    return s->route;
}

/* Follows a route from rank 0. A proxy cannot be read, so the walk moves on to its owner. */
static int measure(step *at)
{
    struct {
        roost_wire rest;
        int walker, city, length;
    } walk = {.walker = 0};
    while (walk.walker != NOBODY) {
        int from = walk.walker;
        if (rank == from) {
            for (; at && !roost_remote_is_proxy(remote, at); at = at->previous) {
                walk.length += distance[walk.city][at->city];
                walk.city = at->city;
            }
            walk.walker = at ? roost_remote_owner(remote, at) : NOBODY;
            if (at)
                walk.rest = export_to(walk.walker, at);
        }
        MPI_Request request;
        MPI_Ibcast(&walk, sizeof walk, MPI_BYTE, from, MPI_COMM_WORLD, &request);
        await(&request);
        if (rank == walk.walker)
            at = import_from(from, walk.rest);
    }
    return walk.length;
}

/* Cities on a grid of streets, the same on every rank. */
static void draw_map(uint32_t *seed)
{
    int x[MOST_CITIES], y[MOST_CITIES];
    for (int a = 0; a < cities; a++) {
        *seed = *seed * 1664525 + 1013904223;
        x[a] = (int)(*seed >> 22);
        y[a] = (int)(*seed >> 12 & 1023);
        for (int b = 0; b < a; b++)
            distance[a][b] = distance[b][a] = abs(x[a] - x[b]) + abs(y[a] - y[b]);
    }
}

int main(int argc, char **argv)
{
    long wanted = argc == 3 ? strtol(argv[1], NULL, 10) : 0;
    long maps = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    if (wanted < 3 || wanted > MOST_CITIES || maps < 1)
        errx(2, "expected CITIES, from 3 to %d, and MAPS", MOST_CITIES);
    cities = (int)wanted;

    GC_INIT();
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    remote = checked(roost_remote_open(MPI_COMM_WORLD));

    uint32_t seed = 1;
    long total = 0;
    for (long map = 0; map < maps; map++) {
        draw_map(&seed);
        total += measure(solve());
    }
    if (rank == 0)
        printf("the shortest tours add up to %ld\n", total);

    roost_remote_close(remote);
    MPI_Finalize();
    return 0;
}
