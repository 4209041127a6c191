/* The steps of a collection, in order. */
#include "gc/collect/collect.h"

#include <errno.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/settings.h"
#include "gc/heap/collector_lock.h"
#include "gc/heap/space.h"
#include "gc/heap/sweep.h"
#include "gc/mark/workers.h"
#include "gc/roots/mappings.h"
#include "gc/roots/process_roots.h"
#include "gc/roots/roots.h"
#include "gc/roots/stacks.h"
#include "gc/threads/pause.h"
#include "gc/weak/finalize.h"
#include "gc/weak/weak.h"

#define WORK_FOR_WORKERS (1 * MIB)
#define COST_OF_THREAD   (128 * KIB) /* stopping one takes as long as scanning this much */
#define WIPED_STACK      (2 * KIB)

#define HOOK(name, ...) (run->hooks.name ? run->hooks.name(__VA_ARGS__) : (void)0)

_Atomic(const collection_hooks *) collection_client;
_Atomic(const partial_collector *) collection_in_parts;
void (*collection_after_sweep)(void);
const compaction_hooks *collection_compactor;

static struct {
    marker *leader;
    loaded_objects objects;
    uint64_t last_whole; /* the count of collections after it */
} collector;

typedef struct {
    collection_hooks hooks;
    collection_cause cause;
    const partial_collector *parts;
    bool partial;
    bool whole_process;
    bool may_move;
    uint64_t collections_before;
    void *stack_pointer;
    bool began, swept;
    bool wants_workers;
} collection;

static void mark_roots(collection *run, marker *m)
{
    /* Claimed blocks go first, so that none is scanned before its thread has cleared it. */
    THREADS_FOR_EACH(t) {
        cursors_mark_claimed(&t->cursors);
        m->root_bytes += COST_OF_THREAD;
    }
    HOOK(mark_roots, m);
    if (run->whole_process)
        process_roots_mark(m, &thread_self()->position);
    else
        roots_mark_program(m, &collector.objects);
    roots_mark_registered(m);
    if (!run->partial)
        mark_permanent_blocks(m);
    finalizers_mark_roots(m);
}

static bool must_be_whole(const collection *run)
{
    return !run->parts || run->cause == COLLECT_STARVING || run->cause == COLLECT_REQUESTED;
}

static void mark_everything(collection *run, marker *m, collection_result *result)
{
    m->root_bytes = m->block_bytes = 0;
    mark_begin();
    run->partial = run->parts && run->parts->begin(must_be_whole(run));
    precise.pinning = run->may_move;
    HOOK(on_phase, PHASE_MARKING);
    mark_roots(run, m);
    (run->partial ? run->parts->finish_marking : workers_finish_marking)(m);
    result->root_bytes = m->root_bytes;
    result->marked_bytes = m->block_bytes;

    weak_clear_dead(LINK_SHORT);
    void *in_cycle = finalizers_find_ready(m);
    result->doomed_bytes = m->block_bytes - result->marked_bytes;
    weak_clear_dead(LINK_LONG);
    weak_forget_orphans();
    HOOK(before_sweep, m, in_cycle);
    if (run->partial) {
        process_roots_finish(); /* first, as it writes to pages that the sweep may release */
        run->parts->sweep(m, result);
    }
    mark_end();
    if (precise.pinning) /* the sweep counts the new pages, which the program did not grow into */
        result->page_bytes_before -= collection_compactor->compact();
    precise.pinning = false;
    process_roots_finish();
    vector_tighten(&m->stack, sizeof(mark_entry));
}

static void note_loader_callback(span stack, void *wants_workers)
{
    if (span_has_word(stack, objects_callback_return_address()))
        *(bool *)wants_workers = false;
}

/* A program that only calls malloc gets no thread unless it asks. And pthread_create could
 * deadlock with dlopen if the program has called us from inside dl_iterate_phdr. */
static void consider_workers(collection *run, const collection_result *result)
{
    run->wants_workers = result->marked_bytes >= WORK_FOR_WORKERS &&
                         (!run->whole_process || settings.markers > 1) &&
                         !workers_are_all_started();
    if (run->wants_workers && !run->whole_process)
        stack_visit(thread_self(), note_loader_callback, &run->wants_workers);
}

static bool stop_the_world(collection *run)
{
    if (!run->whole_process && !objects_list(&collector.objects, run->hooks.wants_static_data))
        return false;
    HOOK(on_phase, PHASE_STOPPING);
    /* A thread that only reads needs no registering, until what it reads may move. */
    run->may_move = collection_compactor && must_be_whole(run) && collection_compactor->is_wanted();
    if (run->may_move && !run->whole_process && !(run->may_move = pause_begin_for_compaction()))
        collection_compactor->on_failure_to_stop();
    if ((run->whole_process || !run->may_move) && !pause_begin(run->whole_process))
        return false;
    if (!run->whole_process || process_roots_find())
        return true;
    pause_end();
    pause_release();
    return false;
}

static bool mark_and_sweep(collection *run, collection_result *result)
{
    uint64_t start = clock_ns();
    if (!stop_the_world(run))
        return false;
    HOOK(on_phase, PHASE_STOPPED);
    mark_everything(run, collector.leader, result);
    if (!run->partial) {
        sweep_states(result);
        collector.last_whole = pace_history.collections + 1;
    }
    if (run->parts)
        run->parts->end(result);
    if (collection_after_sweep)
        collection_after_sweep();
    HOOK(on_phase, PHASE_MARKED);
    consider_workers(run, result);
    mappings_close();
    HOOK(on_phase, PHASE_RESUMING);
    pause_end();
    result->pause_ns = clock_ns() - start;

    pace_after_collection(result);
    sweep_release_empty_pages();
    pause_release();
    return true;
}

static bool is_still_wanted(const collection *run)
{
    if (run->cause == COLLECT_DUE && pace_history.collections != run->collections_before)
        return false;
    if (run->cause == COLLECT_STARVING && collector.last_whole > run->collections_before)
        return false;
    return !run->hooks.may_collect || run->hooks.may_collect(run->cause >= COLLECT_A_LITTLE);
}

static void collect_locked(void *argument)
{
    collection *run = argument;
    if (!is_still_wanted(run) || !collect_prepare())
        return;
    run->parts = collection_in_parts;
    /* The thread may be inside a call that it promised would not use the heap. */
    gc_thread *self = thread_self();
    thread_position promised = self->position;
    self->position = position_of_caller(run->stack_pointer);

    HOOK(on_phase, PHASE_START);
    run->began = true;
    run->swept = mark_and_sweep(run, &(collection_result){0});
    self->position = promised;
}

/* Only the collector's lock is still held, so hooks may allocate and use the loader. */
static void conclude(collection *run)
{
    if (run->swept) {
        HOOK(on_phase, PHASE_RESUMED);
        HOOK(on_phase, PHASE_RECLAIMING);
        threads_forget_gone();
        HOOK(on_phase, PHASE_RECLAIMED);
    } else {
        HOOK(mark_roots, collector.leader);
        pace_after_collection(NULL);
    }
    HOOK(on_phase, PHASE_END);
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

bool collect_from(void *stack_pointer, collection_cause cause)
{
    if (settings.gc == GC_MODE_LEAKS || collector_lock_is_mine() || !thread_self() ||
        !threads_are_in_this_process())
        return false;
    const collection_hooks *client = collection_client;
    collection run = {
        .hooks = client ? *client : (collection_hooks){0},
        .cause = cause,
        .whole_process = settings.gc != GC_MODE_OFF,
        .collections_before = pace_history.collections,
        .stack_pointer = stack_pointer,
    };
    int saved = errno;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state); /* for the client's hooks */
    if (run.whole_process) {
        collector_lock();
        mark_rules.top_bits_are_tags = true;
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
    wipe_traces();
    errno = saved;
    bool collected = pace_history.collections != run.collections_before;
    if (collected && run.hooks.after_collection)
        run.hooks.after_collection();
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
