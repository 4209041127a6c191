/* The steps of a pause, in order. A block is promoted when it first survives. */
#include "gc/caterpillar/caterpillar.h"

#include "alloc/sys/clock.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/output.h"
#include "alloc/sys/settings.h"
#include "alloc/sys/vm.h"
#include "gc/caterpillar/barrier.h"
#include "gc/caterpillar/cards.h"
#include "gc/caterpillar/check.h"
#include "gc/caterpillar/major.h"
#include "gc/caterpillar/schedule.h"
#include "gc/collect/pace.h"
#include "gc/heap/space.h"
#include "gc/heap/sweep.h"
#include "gc/hooks.h"
#include "gc/mark/mark_step.h"
#include "gc/mark/workers.h"
#include "gc/threads/pause.h"
#include "gc/weak/finalize.h"
#include "gc/weak/weak.h"

#define COST_OF_RECORD 64        /* a finalizer or weak link takes as long as scanning this much */
#define MARKED_ALONE   (1 * MIB) /* for less, waking the workers takes longer than it saves */
#define PARTIAL_REST   2 /* pauses for which a page with room waits to be allocated from again */

caterpillar_counts caterpillar_history;

BULKY static struct {
    bool refused;
    bool in_step; /* every old block is in a loop, and no write has been missed */
    atomic_bool busy;
    uint64_t after_ns; /* what the last pause needed after its marking */

    /* Of the pause under way. */
    bool partial;
    uint64_t start_ns, deadline_ns, marked_ns;
    minor_figures minor;
    address_filter young;
} caterpillar;

static void give_up(void)
{
    output_line("short pauses need userfaultfd or soft-dirty bits, and this process can use "
                "neither; collecting the ordinary way");
    caterpillar.refused = true;
    caterpillar.busy = false;
    gc_hooks.partial = NULL;
}

static state_mask condemned_from_roots(void)
{
    return BLOCK_NEW | (major_phase_now() == MAJOR_MARKING ? BLOCK_AT_RISK_BIT : 0);
}

static collection_extent begin(collection_extent planned)
{
    caterpillar.start_ns = clock_ns();
    caterpillar.minor = (minor_figures){.allocated = spaces_allocated()};
    barrier_news news = barrier_gather();
    if (news == BARRIER_GONE)
        give_up();
    caterpillar.partial = planned == EXTENT_PARTIAL && news == BARRIER_HELD &&
                          caterpillar.in_step && major_phase_now() != MAJOR_FAILED;
    if (!caterpillar.partial)
        major_abandon();
    else if (!settings.pause_check || !check_begin_full_mark())
        mark_condemn(condemned_from_roots());
    return caterpillar.partial ? EXTENT_PARTIAL : EXTENT_WHOLE;
}

/* ---- The minor collection */

static void add_to_young(page *p, void *unused)
{
    (void)unused;
    address_filter_add(&caterpillar.young, page_span(p));
}

static void mark_young_from(marker *m, page *p, span range)
{
    cards_mark(m, p, range, BLOCK_NEW | marking.dead, &caterpillar.young);
}

static void mark_from_young_page(page *p, void *m)
{
    mark_young_from(m, p, page_span(p));
    mark_permanent_blocks_in(m, p);
}

static void mark_young_from_written(marker *m, bool tracked)
{
    CHUNKS_FOR_EACH(c)
        for (card_set cards = c->written; cards && c->tracked == tracked && c->page->aged;)
            mark_young_from(m, c->page, chunk_take_run(c, &cards));
}

static void mark_young(marker *m)
{
    mark_condemn(BLOCK_NEW);
    memset(&caterpillar.young, 0, sizeof caterpillar.young);
    spaces_visit_young(add_to_young, NULL);
    mark_young_from_written(m, false);
    caterpillar.minor.fixed_ns = clock_ns() - caterpillar.start_ns;
    mark_young_from_written(m, true);
    spaces_visit_young(mark_from_young_page, m);
    if (mark_some(m, MARKED_ALONE))
        workers_finish_marking(m);
    mark_recover_dropped(m);
}

static void finish_marking(marker *m)
{
    if (check_finish_full_mark(m, condemned_from_roots()))
        caterpillar.start_ns = clock_ns(); /* so that it is paced as any other */
    if (major_phase_now() == MAJOR_MARKING)
        major_put_off_roots(m);
    mark_young(m);
    caterpillar.minor.minor_ns = clock_ns() - caterpillar.start_ns;
    caterpillar.deadline_ns =
        schedule_deadline(caterpillar.start_ns - caterpillar.after_ns, caterpillar.minor.allocated);
    major_mark(m, caterpillar.deadline_ns);
    check_against_full_mark();
    caterpillar.marked_ns = clock_ns();
}

/* A page that a cursor is on stays young, but its survivors need a loop all the same. */
static void promote(page *p, size_t live)
{
    if (live == 0)
        return;
    if (!p->first_chunk && !loops_admit(p)) {
        caterpillar.in_step = false;
        return;
    }
    loops_set_live(p, live);
    if (p->state == PAGE_CURRENT)
        return;
    space_age(p->user->space, p);
    barrier_rest(p, page_is_queued(p) && caterpillar.partial ? PARTIAL_REST : 0);
    if (page_is_queued(p))
        space_prefer(p->user->space, p);
}

static void sweep_young_page(page *p, void *swept)
{
    size_t before = p->first_chunk ? chunk_of(p)->live : 0;
    size_t live = major_sweep_page(p, BLOCK_NEW, swept);
    caterpillar.minor.promoted += excess(live, before);
    promote(p, live);
}

/* ---- Major collections */

static void advance_major(sweep_figures *swept)
{
    static loop_set taken;
    bool was_busy = major_phase_now() != MAJOR_IDLE;
    if (!was_busy && (taken = schedule_choose_loops()))
        major_start(taken);
    major_sweep(swept, caterpillar.deadline_ns + caterpillar.after_ns);
    if (was_busy && major_phase_now() == MAJOR_IDLE) {
        loops_tidy();
        schedule_after_major(major_bytes_of_referrers(), major_bytes_reclaimed());
        caterpillar_history.major++;
        caterpillar_history.whole_heap_marks += __builtin_popcountll(taken) == (int)old.loop_count;
    }
}

static void sweep(collection_result *result)
{
    spaces_visit_young(sweep_young_page, &result->swept);
    sweep_release_empty_pages();
    caterpillar.minor.attempts_to_close = major_attempts_to_close();
    caterpillar.minor.fixed_bytes =
        barrier_renew(major_needs_all_tracked() ? 0 : schedule_hot_bytes());
    caterpillar.after_ns = clock_ns() - caterpillar.marked_ns;
    caterpillar.minor.minor_ns += caterpillar.after_ns;
    advance_major(&result->swept);
    caterpillar_history.minor++;

    result->swept.live_scanned = result->marked_bytes = old.live_scanned;
    result->swept.live_atomic = old.live_atomic;
    result->swept.page_bytes = space_bytes();
    result->swept.page_bytes_before = result->swept.page_bytes + result->swept.reclaimed;
}

/* ---- After any collection */

/* Where pages share an OS page, tracking one hides what a compaction has just written to another.
 */
static bool may_have_changed_unseen(const page *p)
{
    return page_is_precise(p) && vm_page_size() > GRANULE_SIZE;
}

static void take_in_whole_collection(void)
{
    sweep_release_empty_pages();
    bool summaries_hold = caterpillar.in_step;
    caterpillar.in_step = true;
    SPACES_FOR_EACH(s) {
        LIST_FOR_EACH(page, p, &s->pages, traced_link) {
            size_t live = sweep_page(p, 0, &(sweep_figures){0});
            if (p->aged)
                loops_set_live(p, live);
            else
                promote(p, live);
        }
    }
    CHUNKS_FOR_EACH(c)
        if (c->holds_pointers && (!summaries_hold || may_have_changed_unseen(c->page)))
            c->stale = ALL_CARDS;
    caterpillar.minor.fixed_bytes = barrier_renew(schedule_hot_bytes());
    caterpillar.minor.allocated = 0;
    loops_tidy();
    schedule_after_whole();
}

static void end(collection_result *result)
{
    if (caterpillar.refused)
        return;
    if (!caterpillar.partial)
        take_in_whole_collection();
    size_t records = finalizers_registered() + weak_count(LINK_SHORT) + weak_count(LINK_LONG);
    caterpillar.minor.fixed_bytes += result->root_bytes + records * COST_OF_RECORD;
    result->nursery = schedule_after_minor(&caterpillar.minor);
    caterpillar.busy = major_phase_now() != MAJOR_IDLE;
    if (settings.pause_check)
        check_remember_cards();
}

/* ---- Starting */

void caterpillar_start(void)
{
    static const partial_hooks steps = {begin, finish_marking, sweep, end};
    pause_hold_spaces();
    if (!gc_hooks.partial && !caterpillar.refused && mode_reclaims()) {
        if (barrier_open()) {
            gc_hooks.partial = &steps;
            pace_start_nursery();
        } else {
            give_up();
        }
    }
    pause_release_spaces();
}

void caterpillar_follow_settings(void)
{
    if (settings.pause_ms)
        caterpillar_start();
}

bool caterpillar_is_on(void)
{
    return gc_hooks.partial != NULL;
}

bool caterpillar_is_busy(void)
{
    return caterpillar.busy;
}
