/* Gravity by Barnes and Hut's method: bodies COUNT STEPS
 *
 * Space is a cube with reflecting walls, cut into 64 boxes that are dealt out to the ranks. At each
 * step a box's rank builds its octree anew, and tells every rank of the root. A body that is too
 * near a box to take it for a point visits the tree, which calls it back with the pull. Sums are of
 * integers, so the result does not depend on the order of the calls. */
#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "bench/remote/post.h"

#define SIDE      ((int64_t)1 << 30)
#define BOX_SIDE  (SIDE / 4)
#define BOXES     64
#define THETA     0.6
#define SOFTENING (SIDE / 64.0)
#define GRAVITY   1e22 /* of all the bodies together, with a step as the unit of time */

typedef int64_t vector[3];

typedef struct {
    vector position, velocity;
} body;

typedef struct {
    int64_t count;
    vector sum; /* of the bodies' positions */
} mass;

typedef struct cell {
    mass mass;
    int64_t side;
    struct cell *children[8]; /* none while it holds one body */
} cell;

enum { INSERT, ROOT, VISIT, PULL };

static struct {
    long count, own_count;
    body **own;
    cell *roots[BOXES]; /* objects or proxies */
    mass masses[BOXES];
} sky;

/* ---- Trees */

static cell *new_cell(int64_t side)
{
    cell *c = post_new(sizeof *c);
    c->side = side;
    return c;
}

static void insert(cell *c, const vector position);

static void insert_below(cell *c, const vector position)
{
    int64_t half = c->side / 2;
    int octant = 0;
    for (int axis = 0; axis < 3; axis++)
        octant = 2 * octant + (position[axis] & half ? 1 : 0);
    if (!c->children[octant])
        c->children[octant] = new_cell(half);
    insert(c->children[octant], position);
}

static void insert(cell *c, const vector position)
{
    if (c->mass.count == 1 && c->side > 1)
        insert_below(c, c->mass.sum);
    if (c->mass.count > 0 && c->side > 1)
        insert_below(c, position);
    c->mass.count++;
    for (int axis = 0; axis < 3; axis++)
        c->mass.sum[axis] += position[axis];
}

/* Adds the pull of a mass and says so, unless it is too near for its size. */
static bool pull_as_point(const mass *m, int64_t side, const vector position, vector pull)
{
    double apart[3], squared = 0;
    for (int axis = 0; axis < 3; axis++) {
        apart[axis] = (double)m->sum[axis] / m->count - position[axis];
        squared += apart[axis] * apart[axis];
    }
    if (m->count > 1 && side > 1 && (double)side * side >= THETA * THETA * squared)
        return false;
    squared += SOFTENING * SOFTENING;
    double strength = GRAVITY * m->count / sky.count / (squared * sqrt(squared));
    for (int axis = 0; axis < 3; axis++)
        pull[axis] += llround(strength * apart[axis]);
    return true;
}

static void walk(const cell *c, const vector position, vector pull)
{
    if (c && !pull_as_point(&c->mass, c->side, position, pull))
        for (int octant = 0; octant < 8; octant++)
            walk(c->children[octant], position, pull);
}

/* ---- Methods */

static call with_vector(int method, void *receiver, void *argument, const vector v)
{
    return (call){method, {receiver, argument}, {v[0], v[1], v[2]}};
}

static int box_of(const vector position)
{
    return (int)(position[0] / BOX_SIDE + position[1] / BOX_SIDE * 4 + position[2] / BOX_SIDE * 16);
}

static int rank_of_box(int box)
{
    return (box + box / 4 + box / 16) % post.ranks;
}

static void on_insert(const call *c)
{
    cell **root = &sky.roots[box_of(c->values)];
    if (!*root)
        *root = new_cell(BOX_SIDE);
    insert(*root, c->values);
}

static void on_root(const call *c)
{
    sky.roots[c->values[0]] = c->references[0];
    sky.masses[c->values[0]] = (mass){c->values[1], {c->values[2], c->values[3], c->values[4]}};
}

static void on_visit(const call *c)
{
    vector pull = {0};
    walk(c->references[0], c->values, pull);
    post_to_receiver(with_vector(PULL, c->references[1], NULL, pull));
}

static void on_pull(const call *c)
{
    body *b = c->references[0];
    for (int axis = 0; axis < 3; axis++)
        b->velocity[axis] += c->values[axis];
}

/* ---- A step */

static void build_trees(void)
{
    for (long i = 0; i < sky.own_count; i++) {
        const int64_t *position = sky.own[i]->position;
        post_to_rank(rank_of_box(box_of(position)), with_vector(INSERT, NULL, NULL, position));
    }
    post_deliver_all();
    for (int box = 0; box < BOXES; box++) {
        cell *root = sky.roots[box];
        for (int rank = 0; root && rank < post.ranks; rank++) {
            const mass *m = &root->mass;
            post_to_rank(rank,
                         (call){ROOT, {root}, {box, m->count, m->sum[0], m->sum[1], m->sum[2]}});
        }
    }
    post_deliver_all();
}

static void accelerate(body *b)
{
    for (int box = 0; box < BOXES; box++)
        if (sky.roots[box] && !pull_as_point(&sky.masses[box], BOX_SIDE, b->position, b->velocity))
            post_to_receiver(with_vector(VISIT, sky.roots[box], b, b->position));
}

static void move(body *b)
{
    for (int axis = 0; axis < 3; axis++) {
        int64_t next = b->position[axis] + b->velocity[axis];
        if (next >= 0 && next < SIDE)
            b->position[axis] = next;
        else
            b->velocity[axis] = -b->velocity[axis];
    }
}

static void step(void)
{
    build_trees();
    for (long i = 0; i < sky.own_count; i++)
        accelerate(sky.own[i]);
    post_deliver_all();
    for (long i = 0; i < sky.own_count; i++)
        move(sky.own[i]);
    memset(sky.roots, 0, sizeof sky.roots);
}

/* At rest, and evenly all over. */
static void scatter_bodies(void)
{
    sky.own = post_new((sky.count / post.ranks + 1) * sizeof(void *));
    uint32_t seed = 1;
    for (long i = 0; i < sky.count; i++) {
        body b = {0};
        for (int axis = 0; axis < 3; axis++)
            b.position[axis] = (seed = seed * 1664525 + 1013904223) >> 2;
        if (i % post.ranks == post.rank)
            sky.own[sky.own_count++] = memcpy(post_new(sizeof b), &b, sizeof b);
    }
}

int main(int argc, char **argv)
{
    static method_function *const methods[] = {
        [INSERT] = on_insert, [ROOT] = on_root, [VISIT] = on_visit, [PULL] = on_pull};
    sky.count = post_argument(argc, argv, 1, 1 << 20);
    long steps = post_argument(argc, argv, 2, INT32_MAX);
    post_open(methods);
    scatter_bodies();
    for (long i = 0; i < steps; i++)
        step();

    int64_t speeds = 0;
    for (long i = 0; i < sky.own_count; i++)
        for (int axis = 0; axis < 3; axis++)
            speeds += imaxabs(sky.own[i]->velocity[axis]);
    speeds = post_sum(speeds);
    if (post.rank == 0)
        printf("the speeds along the axes add up to %" PRId64 "\n", speeds);
    post_close();
    return 0;
}
