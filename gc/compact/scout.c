/* A breadth-first walk that drops what its queue cannot hold. */
#include "gc/compact/scout.h"

#define MOST_OBJECTS 8192 /* more would push the first ones out of the cache */

ALWAYS_INLINE void fetch(scout *s, const evacuation *e, const void *address)
{
    original *next = &s->queue[s->tail % SCOUT_QUEUE];
    const page *p = s->tail - s->head < SCOUT_QUEUE ? original_find(address, next) : NULL;
    if (!p || p->user->home != e->to.home)
        return;
    __builtin_prefetch(next->state, 1);
    __builtin_prefetch(next->start);
    __builtin_prefetch(type_word(next->end), 1);
    s->tail++;
}

void scout_ahead(scout *s, const evacuation *e)
{
    s->head = s->tail = 0;
    for (size_t i = 0; i < s->root_count; i++)
        fetch(s, e, *s->roots[i]);
    while (s->head < s->tail && s->head < MOST_OBJECTS) {
        original object = s->queue[s->head++ % SCOUT_QUEUE];
        if (*object.state != BLOCK_MARKED)
            continue;
        block_scout(object.state);
        for (field_walk walk = fields_of(object.start, object.end); fields_remain(&walk);)
            fetch(s, e, *fields_take(&walk));
    }
}
