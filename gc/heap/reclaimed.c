/* What shows no trace of a free is put down to the collector, once that has reclaimed anything. */
#include "gc/heap/reclaimed.h"

#include "alloc/thread/misuse.h"

#define REMEMBERED_PAGES 64

/* Threads that race here may spoil an entry, and so only a message. */
BULKY static struct {
    atomic_uint turn;
    struct {
        _Atomic uintptr_t start; /* inverted, lest the collector take it for a reference */
        atomic_size_t bytes;
    } pages[REMEMBERED_PAGES];
} freed;

void reclaimed_rule_out_page(const page *p)
{
    unsigned turn = LOAD_RELAXED(freed.turn);
    STORE_RELAXED(freed.turn, (turn + 1) % REMEMBERED_PAGES);
    STORE_RELAXED(freed.pages[turn].start, ~(uintptr_t)p->start);
    STORE_RELAXED(freed.pages[turn].bytes, p->bytes);
}

static bool may_be_collectors_doing(const void *address)
{
    for (size_t i = 0; i < REMEMBERED_PAGES; i++)
        if ((uintptr_t)address - ~LOAD_RELAXED(freed.pages[i].start) <
            LOAD_RELAXED(freed.pages[i].bytes))
            return false;
    return LOAD_RELAXED(misuse_may_be_collectors);
}

void reclaimed_refuse_free_block(const void *b)
{
    bool sealed = ((const block *)b)->seal == free_list_key;
    const page *p = page_map_find((uintptr_t)b);
    bool may_have_lost_seal = p && LOAD_RELAXED(p->holes);
    if (!sealed && !may_have_lost_seal && may_be_collectors_doing(b))
        misuse_reclaimed_block(b);
    misuse_double_free(b);
}

void reclaimed_refuse_unknown(const void *address, span traced_bounds)
{
    bool was_a_block =
        span_holds(traced_bounds, address) && (uintptr_t)address % BLOCK_ALIGNMENT == 0;
    if (was_a_block && may_be_collectors_doing(address))
        misuse_reclaimed_block(address);
    misuse_unknown_pointer(address);
}
