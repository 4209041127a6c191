/* A ring with one producer. Anyone may empty it, so a sleeping thread strands nothing. */
#include "alloc/thread/outbox.h"

#include "alloc/thread/bin.h"
#include "alloc/thread/misuse.h"

void outbox_deliver(heap *h)
{
    outbox *box = &h->outbox;
    if (LOAD_RELAXED(box->posted) == atomic_load_explicit(&box->delivered, memory_order_acquire))
        return;
    lock_acquire(&box->lock);
    unsigned posted = atomic_load_explicit(&box->posted, memory_order_acquire);
    size_t count = posted - LOAD_RELAXED(box->delivered);
    size_t first = LOAD_RELAXED(box->delivered) % OUTBOX_SLOTS;
    size_t before_wrap = min_size(count, OUTBOX_SLOTS - first);
    bins_receive(box->slots + first, before_wrap);
    bins_receive(box->slots, count - before_wrap);
    atomic_store_explicit(&box->delivered, posted, memory_order_release);
    lock_release(&box->lock);
}

/* During a delivery, a block may already have been allocated again. */
static bool is_undelivered(outbox *box)
{
    lock_acquire(&box->lock);
    bool undelivered = LOAD_RELAXED(box->delivered) != LOAD_RELAXED(box->posted);
    lock_release(&box->lock);
    return undelivered;
}

void outbox_post_slowly(heap *h, block *b, size_t size)
{
    outbox *box = &h->outbox;
    if (box->slots[(LOAD_RELAXED(box->posted) - 1) % OUTBOX_SLOTS] == b && is_undelivered(box))
        misuse_double_free(b);
    outbox_deliver(h);
    box->unsent_bytes = 0;
    outbox_append(box, b, size);
}
