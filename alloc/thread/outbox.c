/* A ring with one producer. Anyone may empty it, so a sleeping thread strands nothing. */
#include "alloc/thread/outbox.h"

#include "alloc/thread/bin.h"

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

void outbox_post_slowly(heap *h, block *b, size_t size)
{
    outbox *box = &h->outbox;
    outbox_deliver(h);
    box->unsent_bytes = 0;
    outbox_append(box, b, size);
}
