/* Threads swap chains of blocks through a table, so most are freed by another than their maker. */
#include "tests/preload/support/churn.h"

#include <stdatomic.h>

#include "tests/support/fresh.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

enum { SLOTS = 64, THREADS = 3, SWAPS = 24 };

static struct {
    _Atomic(block *) slots[SLOTS];
    atomic_uint threads_seeded;
    atomic_bool stopping;
    void (*also)(void);
    pthread_t threads[THREADS];
} churn;

void churn_a_while(uint64_t *seed)
{
    for (int i = 0; i < SWAPS; i++) {
        size_t size = sizeof(block) + random_below(seed, (size_t)16 << random_below(seed, 16));
        block *chain = blocks_take(4 * KIB, size);
        blocks_drop(atomic_exchange(&churn.slots[random_below(seed, SLOTS)], chain));
    }
}

static void *churn_once(void *unused)
{
    uint64_t seed = ++churn.threads_seeded;
    churn_a_while(&seed);
    blocks_drop(blocks_take(1, 3 * MIB));
    return unused;
}

void churn_here_and_in_a_new_thread(void)
{
    churn_once(NULL);
    thread_join(thread_start(churn_once, NULL));
}

static void *churn_until_stopped(void *unused)
{
    for (uint64_t seed = ++churn.threads_seeded; !churn.stopping;) {
        churn_a_while(&seed);
        if (churn.also)
            churn.also();
    }
    return unused;
}

void churn_start(void (*also)(void))
{
    churn.also = also;
    churn.stopping = false;
    for (int i = 0; i < THREADS; i++)
        churn.threads[i] = thread_start(churn_until_stopped, NULL);
}

void churn_stop(void)
{
    churn.stopping = true;
    for (int i = 0; i < THREADS; i++)
        thread_join(churn.threads[i]);
}
