/* Chains of batches. */
#include "gc/remote/outbox.h"

#include <stdlib.h>

#include "gc/remote/memory.h"

bool outbox_start(outbox *box, int ranks)
{
    box->waiting = memory_alloc(ranks, sizeof(void *));
    box->ranks = box->waiting ? ranks : 0;
    return box->waiting != NULL;
}

void outbox_end(outbox *box)
{
    for (int rank = 0; rank < box->ranks; rank++)
        batch_free_all(box->waiting[rank]);
    free(box->waiting);
}

bool outbox_reserve(outbox *box, int to)
{
    batch *first = box->waiting[to];
    if (first && first->count < BATCH_CAPACITY)
        return true;
    batch *fresh = memory_alloc(1, sizeof *fresh);
    if (!fresh)
        return false;
    fresh->next = first;
    box->waiting[to] = fresh;
    box->ranks_waiting += !first;
    return true;
}

void outbox_add(outbox *box, object_name name, ircm_decrement decrement)
{
    batch *first = box->waiting[decrement.to];
    first->items[first->count++] = (named_decrement){name.owner, (int64_t)name.id,
                                                     decrement.msg_ctr, (int64_t)decrement.weight};
}

batch *outbox_take(outbox *box, int to)
{
    batch *chain = box->waiting[to];
    box->waiting[to] = NULL;
    box->ranks_waiting -= chain != NULL;
    return chain;
}

batch *batch_pop(batch *chain)
{
    batch *rest = chain->next;
    free(chain);
    return rest;
}

void batch_free_all(batch *chain)
{
    while (chain)
        chain = batch_pop(chain);
}
