/* At each depth the threads share out the states kept at the last, and make their successors. Then
 * they agree on a cutoff, and each prunes what it made. Any thread may read any state, as a parent
 * or to find a duplicate. */
#include "bench/numa/beam.h"

#include <stdlib.h>
#include <string.h>

#include "bench/lps/collector.h"
#include "bench/lps/locality.h"
#include "bench/lps/team.h"
#include "bench/numa/application.h"
#include "bench/numa/states.h"

enum { TIE_BREAKS = 64, RANKS = (STICKERS + 1) * TIE_BREAKS, ONE_SAMPLED_STATE_IN = 1024 };

typedef struct {
    uint32_t of_rank[RANKS];
} histogram;

static struct {
    size_t width, threads;
    state_set seen;       /* the states kept at any depth */
    state_set candidates; /* the states made at this depth */
    state **kept;         /* those of `seen`, in order of depth */
    atomic_size_t kept_count;
    histogram *made_by[MAX_TEAM]; /* each written by its own thread, before they meet */
} beam;

static void discard(void *garbage)
{
    if (!door_is_collected())
        free(garbage);
}

/* The hash breaks ties, so that what is kept does not depend on who made it first. */
static state *state_create(const cube *position, uint64_t hash, const state *parent, size_t move)
{
    state *made = allocate(sizeof *made);
    size_t rank = cube_misplaced_stickers(position) * TIE_BREAKS + (hash >> 32) % TIE_BREAKS;
    *made = (state){*position, hash, parent, .rank = rank, .move = move};
    return made;
}

static void keep(state *survivor)
{
    survivor->next_made = NULL;
    set_add(&beam.seen, survivor);
    beam.kept[beam.kept_count++] = survivor;
}

/* Puts a state's new successors at the front of `made`. */
static state *expand(const state *parent, state *made, histogram *counts)
{
    for (size_t move = 0; move < MOVES; move++) {
        cube position = cube_moved(&parent->position, move);
        uint64_t hash = cube_hash(&position);
        if (set_has(&beam.seen, &position, hash))
            continue;
        state *child = state_create(&position, hash, parent, move);
        if (set_add(&beam.candidates, child)) {
            counts->of_rank[child->rank]++;
            child->next_made = made;
            made = child;
        } else {
            discard(child);
        }
    }
    return made;
}

/* The first rank that does not fit in the beam whole. */
static size_t find_cutoff(void)
{
    size_t states = 0;
    for (size_t rank = 0; rank < RANKS; rank++) {
        for (size_t thread = 0; thread < beam.threads; thread++)
            states += beam.made_by[thread]->of_rank[rank];
        if (states > beam.width)
            return rank;
    }
    return RANKS;
}

static void prune(state *made, size_t cutoff)
{
    for (state *next; made; made = next) {
        next = made->next_made;
        if ((made->hash >> 48) % ONE_SAMPLED_STATE_IN == 0)
            locality_sample(made, sizeof *made);
        if (made->rank < cutoff)
            keep(made);
        else
            discard(made);
    }
}

static void search(size_t thread)
{
    const cube goal = cube_solved();
    histogram *counts = beam.made_by[thread] = allocate(sizeof *counts);
    size_t first = 0;
    for (size_t depth = 0; depth < MAX_DEPTH; depth++) {
        if (set_has(&beam.seen, &goal, cube_hash(&goal)))
            break;
        memset(counts, 0, sizeof *counts);
        size_t end = beam.kept_count;
        state *made = NULL;
        for (size_t i = first + thread; i < end; i += beam.threads)
            made = expand(beam.kept[i], made, counts);
        first = end;
        team_meet();
        set_clear_part(&beam.candidates, thread, beam.threads);
        prune(made, find_cutoff());
        team_meet();
    }
    discard(counts);
}

static solution best_solution(void)
{
    solution found = {0};
    const state *best = beam.kept[0];
    for (size_t i = 0; i < beam.kept_count; i++) {
        found.checksum += beam.kept[i]->hash;
        best = beam.kept[i]->rank < best->rank ? beam.kept[i] : best;
    }
    for (const state *step = best; step->parent; step = step->parent)
        found.length++;
    for (size_t i = found.length; best->parent; best = best->parent)
        found.moves[--i] = best->move;
    return found;
}

solution beam_search(const cube *start, size_t width, size_t threads)
{
    size_t most_kept = 1 + MAX_DEPTH * width;
    beam.width = width;
    beam.threads = threads;
    beam.seen = set_create(most_kept);
    beam.candidates = set_create(MOVES * width);
    beam.kept = allocate(most_kept * sizeof(void *));
    keep(state_create(start, cube_hash(start), NULL, 0));

    team_run(threads, search);
    solution found = best_solution();

    for (size_t i = 0; i < beam.kept_count; i++)
        discard(beam.kept[i]);
    discard(beam.kept);
    discard(beam.candidates.buckets);
    discard(beam.seen.buckets);
    memset(&beam, 0, sizeof beam);
    return found;
}
