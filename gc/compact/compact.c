/* When to compact, and the steps of a compaction. All of to-space is taken before anything moves,
 * so a compaction either fails with the heap as it was or cannot fail. */
#include "gc/compact/compact.h"

#include <errno.h>

#include "alloc/sys/clock.h"
#include "alloc/sys/invariant.h"
#include "alloc/sys/mode.h"
#include "alloc/thread/trim.h"
#include "gc/collect/collect.h"
#include "gc/compact/check.h"
#include "gc/compact/derived.h"
#include "gc/compact/levels.h"
#include "gc/compact/scout.h"
#include "gc/compact/survivors.h"
#include "gc/heap/collector_lock.h"
#include "gc/hooks.h"
#include "gc/weak/finalize.h"
#include "gc/weak/weak.h"

#define SCATTERED_SHARE 4 /* compact once what is scattered is a quarter of what is clustered */
#define LEAST_HOLES     (1 * MIB)
#define BACKOFF_FACTOR  16

typedef struct {
    const copy_order *order; /* NULL if the thread has asked for none */
    int error;
} request;

typedef struct {
    const copy_order *order;
    evacuation *homes; /* those that have spaces; in metadata, as it is full of addresses */
    size_t home_count;
    evacuation *current;
    scout *scout; /* in metadata too */
} compaction;

static const copy_order *const orders[] = {
    [ROOST_ORDER_CCHC] = &order_cchc,         [ROOST_ORDER_COHC] = &order_cohc,
    [ROOST_ORDER_DFS_LINK] = &order_dfs_link, [ROOST_ORDER_DFS_RESERVE] = &order_dfs_reserve,
    [ROOST_ORDER_BFS] = &order_bfs,           [ROOST_ORDER_CC_CL] = &order_cc_cl,
    [ROOST_ORDER_PC_CL] = &order_pc_cl,       [ROOST_ORDER_CO_CL] = &order_co_cl,
};

compaction_figures compaction_history;
atomic_uint precise_kind;

static THREAD_LOCAL request asked;

/* In collections; under the collector's lock. */
static struct {
    uint64_t until, length;
} backoff;

#define EVACUATIONS_FOR_EACH(e, job)                                                               \
    for (evacuation * (e) = (job)->homes; (e) < (job)->homes + (job)->home_count; (e)++)

/* ---- Copying */

static void drain(const compaction *job)
{
    if (job->order->drain)
        job->order->drain(job->current);
}

static void copy_from_batch(const compaction *job)
{
    scout *ahead = job->scout;
    if (job->current->children_come_soon)
        scout_ahead(ahead, job->current);
    for (size_t i = 0; i < ahead->root_count; i++) {
        original object;
        if (needs_copy(job->current, ahead->roots[i], &object))
            job->order->copy(job->current, ahead->roots[i], object);
    }
    ahead->root_count = 0;
}

static void add_to_batch(original staying, void *context)
{
    const compaction *job = context;
    for (field_walk walk = fields_of(staying.start, staying.end); fields_remain(&walk);) {
        pointer_field *root = fields_take(&walk);
        if (*root && scout_add_root(job->scout, root) == SCOUT_ROOTS)
            copy_from_batch(job);
    }
}

static void copy_stray(original stray, void *context)
{
    const compaction *job = context;
    pointer_field link = stray.start;
    job->order->copy(job->current, &link, stray);
    drain(job);
}

/* The roots are the fields of the objects that stay. Strays are those that only another home's
 * objects lead to, or only a finalizer. */
static void evacuate_home(compaction *job, evacuation *e)
{
    job->current = e;
    SPACES_FOR_EACH(s)
        survivors_visit(s, BLOCK_STAYING, add_to_batch, job);
    copy_from_batch(job);
    drain(job);
    if (e->to.copied_bytes < e->to.bytes)
        HOME_SPACES_FOR_EACH(s, e->to.home)
            survivors_visit(s, BLOCK_MARKED, copy_stray, job);
    REQUIRE(e->to.copied_bytes == e->to.bytes);
}

/* The copies made for earlier homes may still refer to the originals of later ones. */
static void evacuate_all(compaction *job)
{
    EVACUATIONS_FOR_EACH(e, job)
        if (e->to.bytes > 0)
            evacuate_home(job, e);
    EVACUATIONS_FOR_EACH(e, job) {
        if (e->to.bytes > 0 && e != job->current) {
            queue_open(e, to_page_start(e->to.pages));
            queue_drain(e, job->order->copy);
        }
    }
}

static void *address_after_move(const void *address)
{
    original object;
    bool moved = original_find(address, &object) && *object.state == BLOCK_MOVED;
    return moved ? address_in_copy(object, address) : (void *)address;
}

static bool move_survivors(compaction *job)
{
    size_t room = job->order->frontier_room;
    pointer_field **frontier = room > 0 ? metadata_alloc(room * sizeof *frontier) : NULL;
    job->scout = metadata_alloc_zeroed(sizeof *job->scout);
    bool ready = job->scout && (frontier || room == 0);
    EVACUATIONS_FOR_EACH(e, job) {
        e->frontier = frontier;
        e->children_come_soon = !job->order->is_breadth_first;
        ready = ready && (e->to.bytes == 0 || to_space_reserve(&e->to, precise_kind));
    }
    if (ready) {
        evacuate_all(job);
        finalizers_follow(address_after_move);
        weak_follow(address_after_move);
    }
    metadata_free(job->scout);
    metadata_free(frontier);
    return ready;
}

/* ---- The collector's hooks */

static bool is_wanted(void)
{
    if (asked.order)
        return true;
    return settings.compact != COMPACT_OFF && mode_reclaims() &&
           pace_history.collections >= backoff.until;
}

/* Waiting for a thread that cannot be stopped takes seconds, so it is tried ever more seldom. */
static void on_failure_to_stop(void)
{
    backoff.length = BACKOFF_FACTOR * (backoff.length ?: 1);
    backoff.until = pace_history.collections + backoff.length;
}

/* Each copy of the heap is paid for by a fixed share of it that is new, or that has died. */
static bool is_due(survivor_figures figures)
{
    return figures.scattered_bytes * SCATTERED_SHARE > figures.clustered_bytes ||
           figures.hole_bytes > max_size(figures.clustered_bytes, LEAST_HOLES);
}

static survivor_figures sort_survivors(compaction *job)
{
    SPACES_FOR_EACH(s)
        job->home_count += space_is_first(s);
    if (!(job->homes = metadata_alloc_zeroed(job->home_count * sizeof *job->homes)))
        job->home_count = 0;
    survivor_figures figures = {0};
    size_t index = 0;
    weak_pin_disguised_targets();
    derived_pointers_pin();
    SPACES_FOR_EACH(s) {
        if (!space_is_first(s))
            continue;
        to_space *to = job->homes ? &job->homes[index++].to : &(to_space){0};
        to->home = s->shard->home;
        to->space = s;
        survivors_sort(to, &figures, !asked.order);
    }
    return figures;
}

static size_t compact(void)
{
    uint64_t start = clock_ns();
    backoff.until = backoff.length = 0;
    compaction job = {.order = asked.order ?: orders[settings.compact - 1]};
    survivor_figures figures = sort_survivors(&job);
    size_t bytes = figures.scattered_bytes + figures.clustered_bytes - figures.held_bytes;
    bool due = bytes > 0 && (asked.order || is_due(figures));
    bool moved = due && job.homes && move_survivors(&job);
    if (asked.order) /* and else a finalizer may be collecting, before the answer has been read */
        asked = (request){.error = due && !moved ? ENOMEM : 0};

    size_t added = 0;
    SPACES_FOR_EACH(s)
        survivors_settle(s);
    EVACUATIONS_FOR_EACH(e, &job)
        added += to_space_finish(&e->to);
    metadata_free(job.homes);
    if (moved) {
        compaction_history.compactions++;
        compaction_history.moved_bytes += bytes;
        compaction_history.copy_ns += clock_ns() - start;
    }
    return added;
}

static const compaction_hooks hooks = {is_wanted, on_failure_to_stop, compact};

/* ---- Requests */

bool compact_start(void)
{
    collector_lock();
    int added = precise_kind ? -1
                             : kind_add((kind){DESCRIPTOR_PRECISE, .add_size = true,
                                               .cleared = true, .self_contained = true});
    if (added >= 0) {
        levels_choose();
        gc_hooks.check_element = settings.check_types ? check_element : NULL;
        gc_hooks.compaction = &hooks;
        precise_kind = (unsigned)added;
    }
    collector_unlock();
    return precise_kind != 0;
}

/* A finalizer that the collection runs may come here too. */
static int try_to_compact(const copy_order *order)
{
    request outer = asked;
    asked = (request){order, EAGAIN};
    bool collected = collect_now();
    int error = collected && !precise_kind ? 0 : asked.error;
    asked = outer;
    return error;
}

int compact_now(roost_order order)
{
    if ((unsigned)order >= COUNT_OF(orders))
        return EINVAL;
    if (!mode_reclaims())
        return ENOTSUP;
    int error = try_to_compact(orders[order]);
    if (error != ENOMEM)
        return error;
    alloc_relieve(ALL_PAGES, 0); /* of the garbage that has only now been swept, too */
    return try_to_compact(orders[order]);
}
