/* Marking by incremental update. Between slices the program may hide a block that is at risk only
 * in a root or a written card. So marking is over when one pause has scanned the roots and every
 * such card, and has nothing left. Blocks promoted meanwhile are not at risk, and lie in such
 * cards.
 */
#include "gc/caterpillar/major.h"

#include "alloc/sys/clock.h"
#include "gc/caterpillar/cards.h"
#include "gc/caterpillar/schedule.h"
#include "gc/heap/space.h"
#include "gc/heap/sweep.h"
#include "gc/mark/mark_step.h"

#define QUANTUM    (64 * KIB) /* scanned between looks at the clock */
#define GREY_BATCH 256
#define MANY_GREY  32768
#define PATIENCE   4 /* setbacks, after which the least slice doubles */

BULKY static struct {
    major_phase phase;
    loop_set loops;
    size_t next; /* the chunk that the phase has come to */
    vector grey; /* of mark_entry: marked and not yet scanned */
    size_t referrer_bytes, reclaimed;
    unsigned attempts_to_close, overruns;
    size_t backlog;    /* the chunks that the last renewal left stale, or SIZE_MAX if none */
    unsigned setbacks; /* renewals that left no fewer than the one before */
    address_filter at_risk;
} major;

major_phase major_phase_now(void)
{
    return major.phase;
}

size_t major_bytes_of_referrers(void)
{
    return major.referrer_bytes;
}

size_t major_bytes_reclaimed(void)
{
    return major.reclaimed;
}

unsigned major_attempts_to_close(void)
{
    return major.attempts_to_close;
}

bool major_needs_all_tracked(void)
{
    return major.overruns > 0;
}

static void enter_phase(major_phase phase)
{
    major.attempts_to_close = major.overruns = major.setbacks = 0;
    major.backlog = SIZE_MAX;
    major.phase = phase;
    major.next = 0;
    marking.dead = phase == MAJOR_SWEEPING ? BLOCK_AT_RISK_BIT : 0;
    major.grey.count = 0;
    vector_tighten(&major.grey, sizeof(mark_entry));
}

void major_start(loop_set condemned)
{
    major.loops = condemned;
    major.referrer_bytes = major.reclaimed = 0;
    memset(&major.at_risk, 0, sizeof major.at_risk);
    enter_phase(MAJOR_CONDEMNING);
}

/* ---- The grey blocks */

static void put_off(mark_entry entry)
{
    mark_entry *kept = vector_append(&major.grey, sizeof *kept);
    if (kept)
        *kept = entry;
    else
        major.phase = MAJOR_FAILED;
}

/* A block of a young page is scanned with that page. */
void major_put_off_roots(marker *m)
{
    mark_entry *entries = m->stack.items;
    size_t kept = 0;
    for (size_t i = 0; i < m->stack.count; i++) {
        if (page_map_find_low((uintptr_t)entries[i].start)->aged)
            put_off(entries[i]);
        else
            entries[kept++] = entries[i];
    }
    m->stack.count = kept;
    if (marking.dropped)
        major.phase = MAJOR_FAILED;
}

/* Since it was put off, the program may have freed the block, and its memory be anything. */
static void take_up(marker *m, mark_entry entry)
{
    traced_slot slot = traced_find(entry.start);
    if (!slot.page || !slot.page->descriptor || !mark_spares(*slot_state(slot)) ||
        *slot_state(slot) == BLOCK_NEW)
        return;
    size_t rest = (size_t)(slot_block(slot) + slot_bytes(slot) - entry.start);
    if (descriptor_is_length(entry.descriptor))
        entry.descriptor = min_size(entry.descriptor, rest);
    else if (!page_is_precise(slot.page) || entry.descriptor != DESCRIPTOR_PRECISE + rest)
        entry = (mark_entry){slot_block(slot), slot_descriptor(slot)};
    push(m, entry);
}

static bool scan_grey(marker *m, uint64_t deadline_ns)
{
    while (m->stack.count > 0 || major.grey.count > 0) {
        while (m->stack.count < GREY_BATCH && major.grey.count > 0)
            take_up(m, ((mark_entry *)major.grey.items)[--major.grey.count]);
        mark_some(m, QUANTUM);
        if (clock_ns() > deadline_ns)
            break;
    }
    return m->stack.count == 0 && major.grey.count == 0;
}

/* Scanning what each step has shaded, before the next, keeps the grey blocks few. */
static bool may_go_on(marker *m, uint64_t deadline_ns)
{
    return scan_grey(m, deadline_ns) && clock_ns() <= deadline_ns;
}

/* ---- Pointers into the condemned loops */

static void shade_from(marker *m, page *p, span range)
{
    state_mask at_risk = kind_registry.kinds[p->kind].always_scanned ? 0 : BLOCK_AT_RISK_BIT;
    cards_mark(m, p, range, BLOCK_NEW | at_risk, &major.at_risk);
}

static void renew_summary(marker *m, chunk *c)
{
    if (c->stale == ALL_CARDS)
        c->summary = 0;
    while (c->stale) {
        span run = chunk_take_run(c, &c->stale);
        c->summary |= cards_summarise(m, c->page, run);
        if (major.phase == MAJOR_MARKING && (c->summary & major.loops))
            shade_from(m, c->page, run);
    }
}

/* A chunk that is not tracked will be stale all over when it is, and a warm one soon may be. */
static bool awaits_renewal(const chunk *c, bool warm_too)
{
    return c->stale && c->tracked && (c->heat == 0 || warm_too);
}

/* A slice that ends with grey blocks has gained on the program, which cannot add to those at risk.
 */
static void note_backlog(const marker *m, bool warm_too)
{
    if (major.phase != MAJOR_MARKING || m->stack.count > 0 || major.grey.count > 0)
        return;
    size_t backlog = 0;
    CHUNKS_FOR_EACH(c)
        backlog += awaits_renewal(c, warm_too);
    major.setbacks += backlog >= major.backlog;
    major.backlog = backlog;
}

static bool renew_summaries(marker *m, bool warm_too, uint64_t deadline_ns)
{
    bool begun = false;
    CHUNKS_FOR_EACH(c) {
        if (!awaits_renewal(c, warm_too))
            continue;
        if (begun && !may_go_on(m, deadline_ns)) {
            note_backlog(m, warm_too);
            return false;
        }
        begun = true;
        renew_summary(m, c);
    }
    major.backlog = SIZE_MAX;
    return true;
}

static bool scan_referrers(marker *m, uint64_t deadline_ns)
{
    while (major.next < old.chunks.count) {
        chunk *c = chunk_at(major.next++);
        if (!c->tracked || !(c->summary & major.loops))
            continue;
        if (major.loops >> c->loop & 1) {
            shade_from(m, c->page, chunk_span(c));
        } else {
            major.referrer_bytes += c->granules * GRANULE_SIZE;
            c->stale = ALL_CARDS; /* which also rids the summary of what no longer holds */
            renew_summary(m, c);
        }
        if (!may_go_on(m, deadline_ns))
            break;
    }
    if (major.next >= old.chunks.count)
        major.next = SIZE_MAX; /* later chunks start out written */
    return major.next == SIZE_MAX;
}

/* A block that is still new has died, but its kind may keep what it refers to. */
static void shade_from_young(page *p, void *m)
{
    shade_from(m, p, page_span(p));
    for (size_t i = 0; kind_registry.kinds[p->kind].always_scanned && i < p->capacity; i++)
        if (p->states[i] == BLOCK_NEW)
            mark_children(m, (traced_slot){p, i});
}

/* This step cannot be sliced. It is tried in less time than it may need, in the hope that fewer
 * cards will be written next time; and then in more and more. */
static bool scan_written(marker *m, uint64_t deadline_ns)
{
    uint64_t allowance_ns = schedule_target_ns() << min_size(major.overruns / 2, 20);
    deadline_ns = max_size(deadline_ns, clock_ns() + allowance_ns);
    spaces_visit_young(shade_from_young, m);
    CHUNKS_FOR_EACH(c) {
        for (card_set cards = c->written; cards && c->page->aged;) {
            bool late = clock_ns() > deadline_ns;
            major.overruns += late;
            if (late || m->stack.count > MANY_GREY)
                return false;
            shade_from(m, c->page, chunk_take_run(c, &cards));
        }
    }
    return true;
}

/* The program may make summaries stale faster than slices renew them. Then slices must grow. */
static bool try_to_finish(marker *m, uint64_t deadline_ns)
{
    uint64_t least_ns = schedule_target_ns() / 8 << min_size(major.setbacks / PATIENCE, 20);
    deadline_ns = max_size(deadline_ns, clock_ns() + least_ns);
    if (!scan_grey(m, deadline_ns))
        return false;
    if (major.next != SIZE_MAX && !(renew_summaries(m, false, deadline_ns) &&
                                    major.phase == MAJOR_MARKING && scan_referrers(m, deadline_ns)))
        return false;
    major.attempts_to_close++;
    return renew_summaries(m, true, deadline_ns) && scan_grey(m, deadline_ns) &&
           scan_written(m, deadline_ns) && scan_grey(m, deadline_ns);
}

void major_mark(marker *m, uint64_t deadline_ns)
{
    mark_condemn(BLOCK_AT_RISK_BIT);
    bool over = try_to_finish(m, deadline_ns);
    for (size_t i = 0; i < m->stack.count; i++)
        put_off(((mark_entry *)m->stack.items)[i]);
    m->stack.count = 0;
    if (marking.dropped)
        major.phase = MAJOR_FAILED;
    over &= major.phase == MAJOR_MARKING;
    if (over)
        enter_phase(MAJOR_SWEEPING);
    mark_condemn(BLOCK_NEW | (over ? BLOCK_AT_RISK_BIT : 0));
}

/* ---- Passes over the states */

static void condemn(chunk *c)
{
    page *p = c->page;
    states_put_at_risk(p->states, p->capacity);
    address_filter_add(&major.at_risk, page_span(p));
    c->condemned = true;
}

/* Each pause scans the old blocks of the pages that are allocated from, so a crowded page costs
 * more than its free blocks are worth. */
size_t major_sweep_page(page *p, state_mask condemned, sweep_figures *swept)
{
    size_t live = sweep_page(p, condemned, swept);
    if (p->first_chunk)
        loops_set_live(p, live);
    if (p->descriptor && live > p->bytes / 4 * 3)
        space_file(p->user->space, p, 0);
    return live;
}

static bool step_through(chunk *c, sweep_figures *swept)
{
    if (!c->page || c->place > 0)
        return false;
    if (major.phase == MAJOR_CONDEMNING) {
        if (!(major.loops >> c->loop & 1) || kind_registry.kinds[c->page->kind].uncollectable)
            return false;
        condemn(c);
    } else {
        if (!c->condemned)
            return false;
        c->condemned = false;
        size_t before = swept->reclaimed;
        major_sweep_page(c->page, BLOCK_AT_RISK_BIT, swept);
        major.reclaimed += swept->reclaimed - before;
        sweep_release_empty_pages();
    }
    return true;
}

void major_sweep(sweep_figures *swept, uint64_t deadline_ns)
{
    if (major.phase != MAJOR_CONDEMNING && major.phase != MAJOR_SWEEPING)
        return;
    while (major.next < old.chunks.count)
        if (step_through(chunk_at(major.next++), swept) && clock_ns() > deadline_ns)
            return;
    enter_phase(major.phase == MAJOR_CONDEMNING ? MAJOR_MARKING : MAJOR_IDLE);
}

void major_level_states(page *p)
{
    states_level(p->states, p->capacity, marking.dead);
}

void major_abandon(void)
{
    SPACES_FOR_EACH(s)
        LIST_FOR_EACH(page, p, &s->pages, traced_link)
            major_level_states(p);
    CHUNKS_FOR_EACH(c)
        c->condemned = false;
    enter_phase(MAJOR_IDLE);
}
