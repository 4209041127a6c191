/* Threads that churn blocks of up to 16 KiB, and pass a quarter of them to a neighbour to free.
 * Only a block's ends are used, as those of a buffer with a header are. A step replaces one block.
 */
#include "bench/support/workload.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

enum { LIVE_BLOCKS = 1000, LEAST_SIZE = 16, MOST_SIZE = 16384, RING_SLOTS = 1024, LOOK_EVERY = 64 };

/* From one thread to the next. */
typedef struct {
    _Alignas(128) atomic_size_t posted;
    atomic_bool is_closed;
    _Alignas(128) atomic_size_t taken;
    _Alignas(128) size_t *slots[RING_SLOTS];
} ring;

static ring rings[MAX_THREADS];
static size_t thread_count;

static size_t *buffer_new(worker *self)
{
    size_t words = (LEAST_SIZE + random_below(self, MOST_SIZE - LEAST_SIZE)) / sizeof(size_t);
    size_t *buffer = check_allocated(malloc(words * sizeof *buffer));
    buffer[0] = buffer[words - 1] = words;
    return buffer;
}

/* A sum, since the order depends on timing. */
static void buffer_retire(worker *self, size_t *buffer)
{
    self->checksum += buffer[buffer[0] - 1];
    free(buffer);
}

static void drain(worker *self)
{
    ring *in = &rings[self->index];
    size_t posted = atomic_load_explicit(&in->posted, memory_order_acquire);
    for (size_t i = atomic_load_explicit(&in->taken, memory_order_relaxed); i < posted; i++)
        buffer_retire(self, in->slots[i % RING_SLOTS]);
    atomic_store_explicit(&in->taken, posted, memory_order_release);
}

static void pass_on(worker *self, ring *out, size_t *buffer)
{
    size_t posted = atomic_load_explicit(&out->posted, memory_order_relaxed);
    while (posted - atomic_load_explicit(&out->taken, memory_order_acquire) == RING_SLOTS) {
        drain(self);
        sched_yield();
    }
    out->slots[posted % RING_SLOTS] = buffer;
    atomic_store_explicit(&out->posted, posted + 1, memory_order_release);
}

static void churn(worker *self)
{
    ring *out = &rings[(self->index + 1) % thread_count];
    size_t *live[LIVE_BLOCKS];
    for (size_t i = 0; i < LIVE_BLOCKS; i++)
        live[i] = buffer_new(self);
    for (size_t step = 0; step < self->steps; step++) {
        size_t **victim = &live[random_below(self, LIVE_BLOCKS)];
        if (random_below(self, 4) == 0)
            pass_on(self, out, *victim);
        else
            buffer_retire(self, *victim);
        *victim = buffer_new(self);
        if (step % LOOK_EVERY == 0)
            drain(self);
    }
    for (size_t i = 0; i < LIVE_BLOCKS; i++)
        buffer_retire(self, live[i]);
    out->is_closed = true;
    for (; !rings[self->index].is_closed; sched_yield())
        drain(self);
    drain(self);
}

int main(int argc, char **argv)
{
    workload_size size = workload_parse(argc, argv);
    thread_count = size.threads;
    workload_run(size, churn);
}
