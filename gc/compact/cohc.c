/* Cache-oblivious clustering: section 5 and Figure 7 of Yasugi, Goto, Umatani and Yuasa. A cluster
 * of level 1 is an object and its children. One of the next level is a leader cluster, and then a
 * cluster for each link that leaves it, so the height doubles from level to level.
 *
 * The links that leave the open clusters wait on one bounded stack, a stretch for each level. Those
 * that do not fit are left to a Cheney queue, which starts at the first object that lost one. */
#include "gc/compact/evacuate.h"

#define FRONTIER_ROOM (64 * KIB)
#define HIGHEST_LEVEL 64

/* A cluster of level 0. */
static void copy_leader(evacuation *e, pointer_field *link, original object)
{
    to_position copy = move_through(e, link, object);
    for (field_walk walk = fields_of_copy(copy, object); fields_remain(&walk);) {
        pointer_field *next = fields_take(&walk);
        if (!*next)
            continue;
        if (e->frontier_count < FRONTIER_ROOM)
            e->frontier[e->frontier_count++] = next;
        else
            queue_open(e, copy);
    }
}

/* Pushes the links that leave the cluster. The recursion is as deep as the level. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void copy_cluster(evacuation *e, pointer_field *link, original object, unsigned level)
{
    size_t base = e->frontier_count;
    copy_leader(e, link, object);
    for (unsigned reached = 0; reached < level && e->frontier_count > base; reached++) {
        size_t top = e->frontier_count;
        for (size_t i = base; i < top; i++) {
            original offspring;
            if (needs_copy(e, e->frontier[i], &offspring))
                copy_cluster(e, e->frontier[i], offspring, reached);
        }
        size_t leaving = e->frontier_count - top;
        memmove(e->frontier + base, e->frontier + top, leaving * sizeof *e->frontier);
        e->frontier_count = base + leaving;
    }
}

static void copy_hierarchically(evacuation *e, pointer_field *link, original object)
{
    copy_cluster(e, link, object, HIGHEST_LEVEL);
}

/* Puts the first of a cluster's links on top. */
static void copy_and_reverse(evacuation *e, pointer_field *link, original object)
{
    size_t low = e->frontier_count;
    copy_cluster(e, link, object, 1);
    for (size_t high = e->frontier_count; low + 1 < high; low++, high--) {
        pointer_field *lowest = e->frontier[low];
        e->frontier[low] = e->frontier[high - 1];
        e->frontier[high - 1] = lowest;
    }
}

/* CO-CL: clusters of level 1, depth first. */
static void copy_in_one_level(evacuation *e, pointer_field *link, original object)
{
    copy_and_reverse(e, link, object);
    while (e->frontier_count > 0) {
        link = e->frontier[--e->frontier_count];
        if (needs_copy(e, link, &object))
            copy_and_reverse(e, link, object);
    }
}

static void drain_hierarchically(evacuation *e)
{
    queue_drain(e, copy_hierarchically);
}

static void drain_in_one_level(evacuation *e)
{
    queue_drain(e, copy_in_one_level);
}

const copy_order order_cohc = {copy_hierarchically, drain_hierarchically,
                               .frontier_room = FRONTIER_ROOM};
const copy_order order_co_cl = {copy_in_one_level, drain_in_one_level,
                                .frontier_room = FRONTIER_ROOM};
