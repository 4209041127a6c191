/* The stride grows quickly, and starts again after a pause. */
#include "alloc/thread/pulse.h"

#include "alloc/pages/ledger.h"
#include "alloc/sys/clock.h"
#include "numa/topology.h"

#define LONG_STRIDE   256
#define STRIDE_GROWTH 4
#define SLOW_BEAT_MS  50
#define SMALL_HEAP    (8 * MIB)

THREAD_LOCAL pulse thread_pulse;

/* Beats show most where the heap fits the caches, and there is then little to give back. */
static size_t longest_stride(void)
{
    bool may_wait = LOAD_RELAXED(ledger.held) < SMALL_HEAP && !topology_is_numa();
    return may_wait ? LONG_STRIDE * STRIDE_GROWTH : LONG_STRIDE;
}

int pulse_beat(void)
{
    pulse *own = &thread_pulse;
    heap *h = thread_heap;
    uint64_t now_ms = clock_coarse_ms();
    size_t stride = (size_t)own->stride;
    if (h != &no_heap)
        STORE_RELAXED(h->calls, LOAD_RELAXED(h->calls) + stride);
    bool is_slow = now_ms - own->beat_ms > SLOW_BEAT_MS;
    own->stride = is_slow ? 1 : (int)clamp_size(stride * STRIDE_GROWTH, 1, longest_stride());
    own->beat_ms = now_ms;
    return own->stride - 1;
}

void pulse_quicken(void)
{
    atomic_int *countdown = &thread_heap->gate.countdown;
    int left = LOAD_RELAXED(*countdown);
    /* We may be outside the gate, where a plain store could undo a closing. */
    if (left > STRIDE_GROWTH) {
        TALLY(atomic_writes);
        atomic_compare_exchange_strong(countdown, &left, STRIDE_GROWTH);
    }
    if (thread_pulse.stride > STRIDE_GROWTH)
        thread_pulse.stride = thread_pulse.countdown = STRIDE_GROWTH;
}
