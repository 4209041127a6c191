/* When to compact, and the steps of a compaction. All of to-space is taken before anything moves,
 * so a compaction either fails with the heap as it was or cannot fail. */
#include "gc/compact/compact.h"

#include <errno.h>

#include "alloc/alloc.h"
#include "alloc/sys/kernel.h"
#include "gc/compact/check.h"
#include "gc/compact/levels.h"
#include "gc/compact/survivors.h"
#include "gc/finalize.h"
#include "gc/weak.h"
#include "gc/world/collect.h"
#include "gc/world/guard.h"

#define SCATTERED_SHARE 4 /* compact once what is scattered is a quarter of what is clustered */
#define LEAST_HOLES     (1 * MIB)

typedef struct {
    const copy_order *order; /* NULL if the thread has asked for none */
    int error;
} request;

typedef struct {
    const copy_order *order;
    evacuation *homes; /* one for each space; in records, as it is full of addresses */
    size_t home_count;
    evacuation *current;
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

#define HOMES_OF(job, e)                                                                           \
    for (evacuation * (e) = (job)->homes; (e) < (job)->homes + (job)->home_count; (e)++)

/* ---- Copying */

static void drain(const compaction *job)
{
    if (job->order->drain)
        job->order->drain(job->current);
}

static void copy_from_root(original staying, void *context)
{
    const compaction *job = context;
    copy_children(job->current, fields_of(staying.start, staying.end), job->order->copy);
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
        survivors_visit(s, BLOCK_STAYING, copy_from_root, job);
    drain(job);
    if (e->to.copied_bytes < e->to.bytes)
        survivors_visit(e->to.space, BLOCK_MARKED, copy_stray, job);
    REQUIRE(e->to.copied_bytes == e->to.bytes);
}

/* The copies made for earlier homes may still refer to the originals of later ones. */
static void evacuate_all(compaction *job)
{
    HOMES_OF(job, e)
    if (e->to.bytes > 0)
        evacuate_home(job, e);
    HOMES_OF(job, e)
    {
        if (e->to.bytes > 0 && e != job->current) {
            queue_open(e, to_space_start(&e->to));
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
    pointer_field **frontier = room > 0 ? records_alloc(room * sizeof *frontier, false) : NULL;
    bool ready = frontier || room == 0;
    HOMES_OF(job, e)
    {
        e->frontier = frontier;
        ready = ready && (e->to.bytes == 0 || to_space_reserve(&e->to, precise_kind));
    }
    if (ready) {
        evacuate_all(job);
        finalizers_follow(address_after_move);
        weak_follow(address_after_move);
    }
    records_free(frontier);
    return ready;
}

/* ---- The collector's hooks */

static bool is_wanted(void)
{
    return asked.order || settings.compact != COMPACT_OFF;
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
        job->home_count++;
    if (!(job->homes = records_alloc(job->home_count * sizeof *job->homes, true)))
        job->home_count = 0;
    survivor_figures figures = {0};
    size_t index = 0;
    weak_pin_disguised_targets();
    SPACES_FOR_EACH(s) {
        to_space *to = job->homes ? &job->homes[index++].to : &(to_space){0};
        to->space = s;
        survivors_sort(to, &figures);
    }
    return figures;
}

static size_t compact(void)
{
    uint64_t start = clock_ns();
    compaction job = {.order = asked.order ?: orders[settings.compact - 1]};
    survivor_figures figures = sort_survivors(&job);
    size_t bytes = figures.scattered_bytes + figures.clustered_bytes;
    bool due = bytes > 0 && (asked.order || is_due(figures));
    bool moved = due && job.homes && move_survivors(&job);
    asked = (request){.error = due && !moved ? ENOMEM : 0};

    size_t added = 0;
    SPACES_FOR_EACH(s)
        survivors_settle(s);
    HOMES_OF(&job, e)
    added += to_space_finish(&e->to);
    records_free(job.homes);
    if (moved) {
        compaction_history.compactions++;
        compaction_history.moved_bytes += bytes;
        compaction_history.copy_ns += clock_ns() - start;
    }
    return added;
}

static const compaction_hooks hooks = {is_wanted, compact};

/* ---- Requests */

bool compact_start(void)
{
    collector_lock();
    int added = precise_kind ? -1
                             : kind_add((kind){DESCRIPTOR_PRECISE, .add_size = true,
                                               .cleared = true, .self_contained = true});
    if (added >= 0) {
        levels_choose();
        precise.check = settings.check_types ? check_element : NULL;
        collection_compactor = &hooks;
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
    if (settings.gc == GC_MODE_LEAKS)
        return ENOTSUP;
    int error = try_to_compact(orders[order]);
    if (error != ENOMEM)
        return error;
    alloc_relieve(); /* of the garbage that has only now been swept, too */
    return try_to_compact(orders[order]);
}
