/* Whoever empties a heap holds its turn, which keeps its thread from opening the gate meanwhile. A
 * service has no thread, so its turn is all that it takes. */
#include "alloc/thread/recall.h"

#include "alloc/pages/purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/fence.h"
#include "alloc/thread/bin.h"
#include "alloc/thread/cache.h"
#include "alloc/thread/outbox.h"

#define IDLE_NS      (3 * NS_PER_MS)
#define ANSWER_SPINS 1000

static _Atomic epoch cold_since;

void recall_set_cold_since(epoch then)
{
    STORE_RELAXED(cold_since, then);
}

static void give_up_all(heap *h)
{
    caches_flush(h);
    caches_leave_budget(h);
    outbox_deliver(h);
    bins_abandon_all(h);
    h->bytes_taken = 0;
}

static void give_up(heap *h, unsigned what)
{
    STORE_RELAXED(h->gate.recalled, 0);
    if (what & RECALL_ALL) {
        give_up_all(h);
        for (bin *b = h->bins; b < h->bins + CLASS_COUNT; b++)
            b->cache_kib /= 2;
        return;
    }
    if (what & RECALL_COLD) {
        caches_flush(h);
        bins_abandon_idle(h, LOAD_RELAXED(cold_since));
    }
    if (what & RECALL_SPARSE)
        bins_abandon_sparse(h);
}

void recall_answer(heap *h)
{
    lock_acquire(&h->turn);
    STORE_RELAXED(h->gate.is_spent, false);
    STORE_RELAXED(h->gate.countdown, 0);
    purge_put_off();
    give_up(h, LOAD_RELAXED(h->gate.recalled));
    lock_release(&h->turn);
    purge_catch_up();
}

void heap_empty_out(heap *h)
{
    lock_acquire(&h->turn);
    purge_put_off();
    give_up_all(h);
    lock_release(&h->turn);
    purge_catch_up();
}

void recall_send(heap *h, unsigned what)
{
    gate *g = &h->gate;
    /* The holder of a service's turn may be waiting for us. */
    if (!h->is_service)
        lock_acquire(&h->turn);
    else if (!lock_try(&h->turn))
        return;
    if (h->is_service || h == thread_heap) {
        give_up(h, what | LOAD_RELAXED(g->recalled));
    } else if (!LOAD_RELAXED(g->is_spent)) {
        STORE_RELAXED(g->recalled, (uint8_t)(what | LOAD_RELAXED(g->recalled)));
        if (!gate_is_closed(g)) {
            STORE_RELAXED(g->countdown, GATE_CLOSED);
            g->closed_ns = fence_begin();
        }
    }
    lock_release(&h->turn);
}

/* A fence has passed since the gate was closed. */
static bool answer_for_thread(heap *h, unsigned what)
{
    if (!gate_shuts_out_thread(&h->gate))
        return false;
    give_up(h, what);
    STORE_RELAXED(h->gate.is_spent, what & RECALL_ALL);
    return true;
}

/* A busy thread answers sooner than a fence would pass. */
static bool is_answered_soon(const heap *h)
{
    for (int spin = 0; spin < ANSWER_SPINS && LOAD_RELAXED(h->gate.recalled); spin++)
        spin_pause();
    return !LOAD_RELAXED(h->gate.recalled);
}

bool recalls_enforce(void)
{
    bool is_fenced = false;
    bool all_answered = true;
    HEAPS_FOR_EACH(h) {
        if (!LOAD_RELAXED(h->gate.recalled))
            continue;
        if (!is_fenced && !fence_has_passed(h->gate.closed_ns) && !is_answered_soon(h)) {
            fence_await(fence_begin());
            is_fenced = true;
        }
        lock_acquire(&h->turn);
        unsigned what = LOAD_RELAXED(h->gate.recalled);
        all_answered &= !what || answer_for_thread(h, what);
        lock_release(&h->turn);
    }
    return all_answered;
}

void recalls_empty_idle_heaps(void)
{
    uint64_t now_ns = clock_ns();
    HEAPS_FOR_EACH(h) {
        gate *g = &h->gate;
        if (!recall_may_reach(h) || !gate_is_closed(g) || now_ns < g->closed_ns + IDLE_NS ||
            !lock_try(&h->turn))
            continue;
        if (fence_has_passed(g->closed_ns))
            answer_for_thread(h, RECALL_ALL);
        lock_release(&h->turn);
    }
}

/* Their free blocks may be in memory that MADV_WIPEONFORK has cleared, and are shared with the
 * parent so long as nobody writes to them. */
void recalls_after_fork_in_child(void)
{
    HEAPS_FOR_EACH(h) {
        if (!recall_may_reach(h))
            continue;
        STORE_RELAXED(h->gate.countdown, GATE_CLOSED);
        STORE_RELAXED(h->gate.recalled, 0);
        STORE_RELAXED(h->gate.is_spent, true);
    }
}
