/* The thread sleeps on a futex for half of the purge period at a time. */
#include "preload/peers/background.h"

#include "alloc/pages/purge.h"
#include "alloc/sys/kernel.h"
#include "alloc/thread/page_cache.h"
#include "gc/mark/own_thread.h"

#define SHORTEST_SLEEP_MS 50
#define LONGEST_SLEEP_MS  60000
#define CLOCK_LAG_MS      20 /* purging goes by a coarse clock, by which we must not wake early */

/* Each process id in here means nothing to a child, which so needs no fork handler. */
static struct {
    atomic_uint changing_in; /* the process that is starting or stopping the thread, or 0 */
    atomic_uint running_in;
    pthread_t thread; /* for whoever is changing */
    atomic_uint wakings;
    _Atomic uint64_t runs;
} background;

bool background_is_running(void)
{
    return background.running_in == (unsigned)kernel_process_id();
}

uint64_t background_runs(void)
{
    return background.runs;
}

void background_wake(void)
{
    background.wakings++;
    futex_wake(&background.wakings, 1);
}

void background_run_once(void)
{
    purge_by_age(clock_coarse_ms());
    page_caches_keep_fresh();
}

static void *purge_until_stopped(void *unused)
{
    own_thread_name("roost-purge");
    for (unsigned seen; seen = background.wakings, background_is_running();) {
        background_run_once();
        background.runs++;
        size_t sleep_ms = clamp_size(purge_period_ms() / 2, SHORTEST_SLEEP_MS, LONGEST_SLEEP_MS);
        futex_wait(&background.wakings, seen, (sleep_ms + CLOCK_LAG_MS) * 1000000);
    }
    return unused;
}

static void begin_change(void)
{
    unsigned process = (unsigned)kernel_process_id();
    while (atomic_exchange(&background.changing_in, process) == process)
        futex_wait(&background.changing_in, process, WAIT_FOREVER);
}

static void end_change(void)
{
    background.changing_in = 0;
    futex_wake(&background.changing_in, 1);
}

bool background_start(void)
{
    begin_change();
    bool running = background_is_running();
    if (!running) {
        background.running_in = (unsigned)kernel_process_id();
        running = own_thread_start(&background.thread, purge_until_stopped, NULL, 0) == 0;
        if (!running)
            background.running_in = 0;
    }
    end_change();
    return running;
}

void background_stop(void)
{
    begin_change();
    if (background_is_running()) {
        background.running_in = 0;
        background_wake();
        int cancel_state;
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
        pthread_join(background.thread, NULL);
        pthread_setcancelstate(cancel_state, NULL);
    }
    end_change();
}
