/* The only steps that depend on a plan's scope. */
#include "gc/collect/world.h"

#include <sys/single_threaded.h>
#include <time.h>

#include "alloc/sys/clock.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/output.h"
#include "gc/collect/pace.h"
#include "gc/roots/mappings.h"
#include "gc/roots/process_roots.h"
#include "gc/roots/roots.h"
#include "gc/roots/sparse.h"
#include "gc/threads/pause.h"

#define COST_OF_THREAD (128 * KIB) /* stopping one takes as long as scanning this much */
#define NS_OF_THREAD   20000       /* that the thread itself spends, out of sight of our clock */

/* As of the last stop. */
static struct {
    loaded_objects client_objects;
    uint64_t overhead_ns;
} world;

/* Unlike the time of day, it does not grow because the machine is busy. */
static uint64_t own_time_ns(void)
{
    struct timespec used = {0};
    KERNEL(clock_gettime, CLOCK_THREAD_CPUTIME_ID, &used);
    return (uint64_t)used.tv_sec * NS_PER_SECOND + (uint64_t)used.tv_nsec;
}

/* Only the steps around the heap are timed. One that grows with the garbage would put the next
 * collection off, which would then find more garbage, and so on without end. */
static void add_overhead_since(uint64_t began_ns)
{
    world.overhead_ns += excess(own_time_ns(), began_ns);
}

static bool stop_client(collection_plan *plan)
{
    if (!objects_list(&world.client_objects, plan->client->wants_static_data))
        return false;
    TELL_CLIENT(plan->client, on_phase, PHASE_STOPPING);
    if (plan->compaction) {
        /* A thread that only reads needs no registering, until what it reads may move. */
        if (pause_begin_for_compaction())
            return true;
        plan->compaction->on_failure_to_stop();
        plan->compaction = NULL;
    }
    return pause_begin(STOP_REGISTERED);
}

static bool stop_process(const collection_plan *plan)
{
    TELL_CLIENT(plan->client, on_phase, PHASE_STOPPING);
    uint64_t began_ns = own_time_ns();
    if (!pause_begin(STOP_ALL))
        return false;
    sparse_blocks_describe();
    if (process_roots_find()) {
        world.overhead_ns = 0;
        add_overhead_since(began_ns);
        return true;
    }
    pause_end();
    world_release();
    return false;
}

/* Any other call of a stop may fail. */
bool world_may_stop(void)
{
    if (KERNEL_ALLOWS(getpid) && KERNEL_ALLOWS(gettid) && KERNEL_ALLOWS(rt_sigprocmask) &&
        (__libc_single_threaded || KERNEL_ALLOWS(rt_sigreturn)))
        return true;
    static atomic_bool explained;
    if (!active_mode.keeps_garbage && !atomic_exchange(&explained, true))
        output_line("collection skipped: the program's seccomp filter forbids stopping threads");
    return false;
}

bool world_stop(collection_plan *plan)
{
    if (!world_may_stop())
        return false;
    return plan->scope == SCOPE_PROCESS ? stop_process(plan) : stop_client(plan);
}

static void mark_process_roots(marker *m, const thread_position *own)
{
    process_roots_mark(m, own);
    for (const stop_request *request = stop_newest(); request; request = request->next)
        world.overhead_ns += NS_OF_THREAD;
}

void world_mark_roots(const collection_plan *plan, marker *m, const thread_position *own,
                      void prepare(marker *m, void *context), void *context)
{
    uint64_t began_ns = plan->scope == SCOPE_PROCESS ? own_time_ns() : 0;
    m->seams.end = 0; /* of the last collection */
    /* Claimed blocks go first, so that none is scanned before its thread has cleared it. */
    THREADS_FOR_EACH(t) {
        cursors_mark_claimed(&t->cursors);
        m->root_bytes += COST_OF_THREAD;
    }
    prepare(m, context);
    if (plan->scope == SCOPE_PROCESS) {
        mark_process_roots(m, own);
        add_overhead_since(began_ns);
    } else {
        roots_mark_program(m, &world.client_objects);
    }
    roots_mark_registered(m);
}

void world_restore_pages(void)
{
    process_roots_finish();
}

void world_resume(const collection_plan *plan)
{
    uint64_t began_ns = plan->scope == SCOPE_PROCESS ? own_time_ns() : 0;
    mappings_close();
    TELL_CLIENT(plan->client, on_phase, PHASE_RESUMING);
    pause_end();
    if (plan->scope == SCOPE_PROCESS) {
        add_overhead_since(began_ns);
        pace_note_overhead(world.overhead_ns + sparse_blocks_asking_ns());
    }
}

void world_release(void)
{
    pause_release_spaces();
}
