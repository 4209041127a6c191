/* Asking for a collection, and telling the client and the other files here of its phases. */
#include "alloc/thread/trim.h"
#include "gc/hooks.h"
#include "gc/libgc/compat.h"
#include "gc/weak/finalize.h"

GC_word GC_gc_no;

/* Under the collector's lock. */
static struct {
    GC_hook on_start;
    GC_on_collection_event_proc on_event;
    GC_stop_func stop; /* or NULL */
    size_t finalizers_before;
    GC_hidden_pointer in_cycle;
} client;

static THREAD_LOCAL GC_stop_func stop_for_this_request;

GETTER(GC_word, gc_no, GC_gc_no)
ACCESSORS(GC_hook, start_callback, client.on_start)
ACCESSORS(GC_on_collection_event_proc, on_collection_event, client.on_event)

static int never_stop(void)
{
    return 0;
}

void GC_set_stop_func(GC_stop_func stop)
{
    client.stop = stop;
}

GETTER(GC_stop_func, stop_func, client.stop ?: never_stop)

/* ---- Hooks */

/* A collection that has begun is always finished, so this is the one time to ask. */
static bool may_collect(bool requested)
{
    GC_stop_func stop = stop_for_this_request ?: GC_get_stop_func();
    stop_for_this_request = NULL;
    return tuning_allows_collection(requested) && !stop();
}

static void begin(void)
{
    if (client.on_start)
        client.on_start();
    incremental_read_variables();
    statistics_before_collection();
    checked_inspect_all();
    toggles_ask();
    client.finalizers_before = finalizers_waiting();
}

/* The world runs again, so the client's code may take libc's locks. */
static void reclaim(void)
{
    if (client.in_cycle != GC_HIDE_POINTER(NULL))
        compat_warn("roost: the object at %#lx is in a cycle, so its finalizer cannot run\n",
                    (GC_word)GC_REVEAL_POINTER(client.in_cycle));
    finalizers_announce(client.finalizers_before);
    doomed_release();
    statistics_after_collection();
}

static void on_phase(collection_phase phase)
{
    static const uint8_t events[] = {
        [PHASE_START] = GC_EVENT_START,
        [PHASE_STOPPING] = GC_EVENT_PRE_STOP_WORLD,
        [PHASE_STOPPED] = GC_EVENT_POST_STOP_WORLD,
        [PHASE_MARKING] = GC_EVENT_MARK_START,
        [PHASE_MARKED] = GC_EVENT_MARK_END,
        [PHASE_RESUMING] = GC_EVENT_PRE_START_WORLD,
        [PHASE_RESUMED] = GC_EVENT_POST_START_WORLD,
        [PHASE_RECLAIMING] = GC_EVENT_RECLAIM_START,
        [PHASE_RECLAIMED] = GC_EVENT_RECLAIM_END,
        [PHASE_END] = GC_EVENT_END,
    };
    if (phase == PHASE_STOPPED)
        world_report_threads(GC_EVENT_THREAD_SUSPENDED);
    if (client.on_event)
        client.on_event(events[phase]);
    if (phase == PHASE_START)
        begin();
    else if (phase == PHASE_MARKED)
        GC_gc_no++;
    else if (phase == PHASE_RESUMING)
        world_report_threads(GC_EVENT_THREAD_UNSUSPENDED);
    else if (phase == PHASE_RECLAIMING)
        reclaim();
}

static const displacement_set *offsets_that_count(void)
{
    return compat.bases_only ? &compat.displacements : NULL;
}

static void describe_references(reference_rules *rules)
{
    rules->only_at = offsets_that_count();
}

void collection_follow_interior_rule(void)
{
    if (mark_in_progress())
        mark_also_at(offsets_that_count());
}

static void mark_roots(marker *m)
{
    roots_ask_client(m); /* first, as it may move the bottoms of stacks */
    if (!mark_in_progress())
        return;
    threads_settle_stacks();
    thread_results_mark(m);
    toggles_mark(m);
}

static void before_sweep(marker *m, void *in_cycle)
{
    (void)m;
    client.in_cycle = GC_HIDE_POINTER(in_cycle);
    toggles_forget_dead();
    doomed_gather();
    checked_forget_dead();
}

const client_hooks compat_hooks = {
    .may_collect = may_collect,
    .on_phase = on_phase,
    .describe_references = describe_references,
    .wants_static_data = roots_want_static_data,
    .mark_roots = mark_roots,
    .before_sweep = before_sweep,
    .after_collection = finalizers_run_or_notify,
    .out_of_memory = compat_out_of_memory,
};

/* ---- Requests */

static bool collect(GC_stop_func stop, bool unmap)
{
    compat_start();
    stop_for_this_request = stop;
    bool collected = collect_now();
    stop_for_this_request = NULL;
    if (collected && unmap)
        alloc_trim();
    return collected;
}

int GC_try_to_collect(GC_stop_func stop)
{
    return collect(stop, false);
}

void GC_gcollect(void)
{
    collect(NULL, GC_get_force_unmap_on_gcollect());
}

void GC_gcollect_and_unmap(void)
{
    collect(never_stop, true);
}
