/* Cheney's breadth-first order: to-space itself is the queue. */
#include "gc/compact/evacuate.h"

static inline void enqueue(evacuation *e, pointer_field *link, original object)
{
    move_through(e, link, object);
}

static void enqueue_root(evacuation *e, pointer_field *link, original object)
{
    queue_open(e, move_through(e, link, object));
}

static void scavenge(evacuation *e)
{
    queue_drain(e, enqueue);
}

const copy_order order_bfs = {.copy = enqueue_root, .drain = scavenge, .is_breadth_first = true};
