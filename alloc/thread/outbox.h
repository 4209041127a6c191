/* Batches the frees of blocks that other heaps own, so that a lock is taken once for many. */
#pragma once

#include "alloc/thread/heap.h"

#define OUTBOX_BYTES (128 * KIB)

/* For any thread that holds no heap's lock. */
void outbox_deliver(heap *h);

/* The rest is for the heap's own thread. */

/* Each index is stored with release and loaded by the other side with acquire: `posted` covers
 * the slots that were filled, and `delivered` those that may be filled again. */
ALWAYS_INLINE void outbox_append(outbox *box, block *b, size_t size)
{
    unsigned posted = LOAD_RELAXED(box->posted);
    box->slots[posted % OUTBOX_SLOTS] = b;
    box->unsent_bytes += size;
    atomic_store_explicit(&box->posted, posted + 1, memory_order_release);
}

void outbox_post_slowly(heap *h, block *b, size_t size);

ALWAYS_INLINE void outbox_post(heap *h, block *b, size_t size)
{
    outbox *box = &h->outbox;
    unsigned posted = LOAD_RELAXED(box->posted);
    unsigned waiting = posted - atomic_load_explicit(&box->delivered, memory_order_acquire);
    if (unlikely(waiting == OUTBOX_SLOTS) || unlikely(box->unsent_bytes > OUTBOX_BYTES) ||
        unlikely(box->slots[(posted - 1) % OUTBOX_SLOTS] == b))
        outbox_post_slowly(h, b, size);
    else
        outbox_append(box, b, size);
}
