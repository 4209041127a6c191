/* An abandoned page is adopted if the thread can use it. Any other block goes to the outbox. */
#include "alloc/thread/remote_free.h"

#include "alloc/thread/bin.h"
#include "alloc/thread/lifecycle.h"
#include "alloc/thread/outbox.h"
#include "alloc/thread/recall.h"

/* glibc frees a few blocks after a thread's destructors have run, too late to retire a heap. */
#define FREES_WITHOUT_A_HEAP 16

NOINLINE static void free_without_a_heap(block *b)
{
    static THREAD_LOCAL unsigned count;
    bins_receive(&b, 1);
    if (++count % FREES_WITHOUT_A_HEAP == 0)
        heap_attach();
}

ALWAYS_INLINE void send_to_owner(heap *h, page *p, block *b)
{
    if (unlikely(!block_is_in_use(p, b))) {
        cache_refuse(p, b);
        return;
    }
    b->seal = seal_for(p, b);
    if (unlikely(h == &no_heap))
        free_without_a_heap(b);
    else
        outbox_post(h, b, p->block_size);
}

/* To take back a page that was recalled from it costs the thread no adoption. */
static bool adopts(heap *h, page *p)
{
    bin *b = &h->bins[p->size_class];
    bool was_its_own = LOAD_RELAXED(p->last_owner) == h;
    if (b->adoptions_left == 0 || !page_is_local_to(p, h->home) || page_has_holes(p) ||
        !bin_adopt(h, p))
        return false;
    b->adoptions_left -= !was_its_own;
    return true;
}

NOINLINE static void free_into_abandoned_page(heap *h, page *p, block *b)
{
    if (h != &no_heap) {
        heap_enter(h);
        if (bin_owns_or_reclaims(h, p) || adopts(h, p)) {
            cache_push_and_leave(h, p, b, LOAD_RELAXED(p->cache_class));
            return;
        }
        gate_leave(&h->gate);
    }
    send_to_owner(h, p, b);
}

void remote_free(heap *h, page *p, block *b)
{
    const heap *owner = LOAD_RELAXED(p->owner);
    if (owner && (h->bins[p->size_class].adoptions_left == 0 || !owner->is_abandoned))
        send_to_owner(h, p, b);
    else
        free_into_abandoned_page(h, p, b);
}

void remote_spill_and_leave(heap *h, page *p, block *b)
{
    cache_note_spill(h, p->size_class, KIB);
    gate_leave(&h->gate);
    remote_free(h, p, b);
}
