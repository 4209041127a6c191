/* The steps of a collection, in order. */
#include "gc/collect/collect.h"

#include <errno.h>

#include "alloc/sys/clock.h"
#include "alloc/sys/invariant.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/settings.h"
#include "gc/collect/world.h"
#include "gc/heap/collector_lock.h"
#include "gc/mark/workers.h"
#include "gc/roots/objects.h"
#include "gc/roots/stacks.h"
#include "gc/weak/finalize.h"
#include "gc/weak/weak.h"

#define WORK_FOR_WORKERS (1 * MIB)
#define WIPED_STACK      (2 * KIB)

static struct {
    marker *leader;
    uint64_t last_whole; /* the count of collections after it */
} collector;

typedef struct {
    collection_cause cause;
    const client_hooks *client;
    uint64_t collections_before;
    void *stack_pointer;
    collection_plan plan;
    bool began, swept;
    bool wants_workers;
} collection;

static void enter_phase(const collection *run, collection_phase phase)
{
    TELL_CLIENT(run->client, on_phase, phase);
}

/* ---- With the world stopped */

static void mark_client_roots(marker *m, void *context)
{
    const collection *run = context;
    TELL_CLIENT(run->client, mark_roots, m);
}

/* Marks all that lives on, and settles the weak links and finalizers of the rest. */
static void trace(collection *run, void finish_marking(marker *), collection_result *result)
{
    marker *m = collector.leader;
    m->root_bytes = m->block_bytes = 0;
    enter_phase(run, PHASE_MARKING);
    world_mark_roots(&run->plan, m, &thread_self()->position, mark_client_roots, run);
    finalizers_mark_roots(m);
    finish_marking(m);
    result->root_bytes = m->root_bytes;
    result->marked_bytes = m->block_bytes;

    weak_clear_dead(LINK_SHORT);
    void *in_cycle = finalizers_find_ready(m);
    result->doomed_bytes = m->block_bytes - result->marked_bytes;
    weak_clear_dead(LINK_LONG);
    weak_forget_orphans();
    TELL_CLIENT(run->client, before_sweep, m, in_cycle);
}

static void finish_whole_mark(marker *m)
{
    mark_permanent_blocks(m);
    workers_finish_marking(m);
}

static void collect_whole(collection *run, collection_result *result)
{
    trace(run, finish_whole_mark, result);
    mark_end();
    /* The sweep counts the pages of copies, which the program did not grow into. */
    if (run->plan.compaction)
        result->swept.page_bytes_before -= run->plan.compaction->compact();
    world_restore_pages();
    sweep_states(&result->swept);
    collector.last_whole = pace_history.collections + 1;
}

static void collect_part(collection *run, collection_result *result)
{
    INVARIANT(run->plan.partial); /* without those hooks, every plan is for the whole heap */
    trace(run, run->plan.partial->finish_marking, result);
    world_restore_pages(); /* first, as it writes to pages that the sweep may release */
    run->plan.partial->sweep(result);
    mark_end();
}

static void rehearse(collection *run, collection_result *result)
{
    const rehearsal_hooks *steps = gc_hooks.rehearsal;
    steps->begin();
    trace(run, steps->finish_marking, result);
    mark_end();
    world_restore_pages();
    steps->sweep(result);
    collector.last_whole = pace_history.collections + 1;
}

static void mark_and_sweep(collection *run, collection_result *result)
{
    collection_plan *plan = &run->plan;
    mark_begin(plan_rules(plan));
    if (plan->partial)
        plan->extent = plan->partial->begin(plan->extent);
    if (active_mode.rehearses)
        rehearse(run, result);
    else
        (plan->extent == EXTENT_WHOLE ? collect_whole : collect_part)(run, result);
    vector_tighten(&collector.leader->stack, sizeof(mark_entry));
    if (plan->partial)
        plan->partial->end(result);
    if (gc_hooks.after_sweep)
        gc_hooks.after_sweep();
}

static void note_loader_callback(span stack, void *wants_workers)
{
    if (span_has_word(stack, objects_callback_return_address()))
        *(bool *)wants_workers = false;
}

static bool would_use_workers(const collection_plan *plan, const collection_result *result)
{
    /* A program that only calls malloc gets no thread unless it asks. */
    bool allowed = plan->scope == SCOPE_CLIENT || settings.markers > 1;
    bool wanted = result->marked_bytes >= WORK_FOR_WORKERS && allowed && !workers_are_all_started();
    /* pthread_create could deadlock with dlopen if we were called from inside dl_iterate_phdr. */
    if (wanted && plan->scope == SCOPE_CLIENT)
        stack_visit(thread_self(), note_loader_callback, &wanted);
    return wanted;
}

/* ---- Around the pause */

static bool collect_in_pause(collection *run, collection_result *result)
{
    uint64_t start = clock_ns();
    if (!world_stop(&run->plan))
        return false;
    enter_phase(run, PHASE_STOPPED);
    mark_and_sweep(run, result);
    enter_phase(run, PHASE_MARKED);
    run->wants_workers = would_use_workers(&run->plan, result);
    world_resume(&run->plan);
    result->pause_ns = clock_ns() - start;

    pace_after_collection(result);
    sweep_release_empty_pages();
    world_release();
    return true;
}

static bool is_still_wanted(const collection *run)
{
    if (run->cause == COLLECT_DUE && pace_history.collections != run->collections_before)
        return false;
    if (run->cause == COLLECT_STARVING && collector.last_whole > run->collections_before)
        return false;
    /* The constructors of other libraries may allocate before ours has set the hooks. */
    const rehearsal_hooks *rehearsal = gc_hooks.rehearsal;
    if (active_mode.rehearses &&
        (!rehearsal || (run->cause == COLLECT_DUE && !rehearsal->is_wanted())))
        return false;
    return !run->client->may_collect || run->client->may_collect(run->cause >= COLLECT_A_LITTLE);
}

static void collect_locked(void *argument)
{
    collection *run = argument;
    if (!is_still_wanted(run) || !collect_prepare())
        return;
    /* The thread may be inside a call that it promised would not use the heap. */
    gc_thread *self = thread_self();
    thread_position promised = self->position;
    self->position = position_of_caller(run->stack_pointer);

    enter_phase(run, PHASE_START);
    run->began = true;
    run->plan = plan_collection(run->cause, run->client);
    run->swept = collect_in_pause(run, &(collection_result){0});
    self->position = promised;
}

/* Only the collector's lock is still held, so hooks may allocate and use the loader. */
static void conclude(collection *run)
{
    if (run->swept) {
        enter_phase(run, PHASE_RESUMED);
        enter_phase(run, PHASE_RECLAIMING);
        threads_forget_gone();
        enter_phase(run, PHASE_RECLAIMED);
    } else {
        mark_client_roots(collector.leader, run);
        pace_after_collection(NULL);
    }
    enter_phase(run, PHASE_END);
}

bool collect_prepare(void)
{
    collector_lock();
    if (!collector.leader && (collector.leader = marker_create()))
        collector.leader->is_leader = true;
    bool ready = collector.leader != NULL;
    collector_unlock();
    return ready;
}

marker *collect_marker(void)
{
    return collect_prepare() ? collector.leader : NULL;
}

#if __has_attribute(zero_call_used_regs)
#define WIPES_REGISTERS __attribute__((zero_call_used_regs("all")))
#else
#define WIPES_REGISTERS
#endif

/* The addresses that marking left on the stack and in registers would keep their blocks alive in
 * later collections. */
NOINLINE WIPES_REGISTERS static void wipe_traces(void)
{
    char dead[WIPED_STACK];
    explicit_bzero(dead, sizeof dead);
    /* memmove has vector registers that the compiler knows nothing of, and little else uses. */
    for (size_t size = 128; size < sizeof dead; size *= 2) {
        memmove(dead + 1, dead, (size_t)make_visible((void *)size));
        keep_visible(dead);
    }
}

/* Its frame must lie below its caller's, to be wiped with the rest. */
NOINLINE static bool run_collection(void *stack_pointer, collection_cause cause,
                                    const client_hooks *client)
{
    collection run = {
        .cause = cause,
        .client = client,
        .collections_before = pace_history.collections,
        .stack_pointer = stack_pointer,
    };
    int saved = errno;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state); /* for the client's hooks */
    if (plan_scope() == SCOPE_PROCESS) {
        collector_lock();
        collect_locked(&run);
    } else {
        objects_lock_and_call(collect_locked, &run);
    }
    if (run.began)
        conclude(&run);
    collector_unlock();
    pthread_setcancelstate(cancel_state, NULL);
    if (run.wants_workers)
        workers_start();
    errno = saved;
    return pace_history.collections != run.collections_before;
}

bool collect_from(void *stack_pointer, collection_cause cause)
{
    if (active_mode.keeps_garbage || collector_lock_is_mine() || !thread_self() ||
        !world_may_stop() || !threads_are_in_this_process())
        return false;
    const client_hooks *client = gc_hooks.client;
    client = client ? client : &no_client;
    bool collected = run_collection(stack_pointer, cause, client);
    wipe_traces();
    if (collected && client->after_collection)
        client->after_collection();
    return collected;
}

static void *collect_on_request(void *stack_pointer, void *cause)
{
    return thread_adopt() && collect_from(stack_pointer, *(collection_cause *)cause) ? cause : NULL;
}

bool collect_now(void)
{
    return with_registers_saved(collect_on_request, &(collection_cause){COLLECT_REQUESTED}) != NULL;
}

bool collect_a_little(void)
{
    return with_registers_saved(collect_on_request, &(collection_cause){COLLECT_A_LITTLE}) != NULL;
}
