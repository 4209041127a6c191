/* Registers threads through the libgc interface of whichever collector is preloaded. */
#include "bench/lps/collector.h"

#include <dlfcn.h>
#include <err.h>
#include <stdlib.h>

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include "bench/lps/nodes.h"
#include "gc.h"

bool door_is_collected(void)
{
    return door.release != free;
}

static bool must_register(void)
{
    return door_is_collected() && !dlsym(RTLD_DEFAULT, "roost_get_stats");
}

void collector_expect_threads(void)
{
    if (must_register())
        PRELOADED(GC_allow_register_threads)();
}

static void *enter(void *unused)
{
    struct GC_stack_base base;
    if (must_register() && (PRELOADED(GC_get_stack_base)(&base) != GC_SUCCESS ||
                            PRELOADED(GC_register_my_thread)(&base) != GC_SUCCESS))
        errx(1, "cannot register a thread with the collector");
    return unused;
}

static void *leave(void *unused)
{
    if (must_register())
        PRELOADED(GC_unregister_my_thread)();
    return unused;
}

void collector_run_registered(void (*job)(size_t), size_t argument)
{
    enter(NULL);
    job(argument);
    leave(NULL);
}

worker *registered_worker_start(size_t index)
{
    collector_expect_threads();
    worker *self = worker_start(nodes_cpu_for(index));
    worker_call(self, enter, NULL);
    return self;
}

void registered_worker_stop(worker *self)
{
    worker_call(self, leave, NULL);
    worker_stop(self);
}
