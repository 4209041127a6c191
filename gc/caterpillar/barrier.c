/* A first write to a tracked page costs as much as scanning a whole chunk. So pages are not tracked
 * while they are allocated from, and a chunk that keeps being written to is left alone for a while.
 */
#include "gc/caterpillar/barrier.h"

#include <errno.h>

#include "alloc/pages/region.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/pagemap.h"
#include "alloc/sys/vm.h"
#include "alloc/thread/homes.h"
#include "gc/caterpillar/cards.h"
#include "gc/caterpillar/dirty.h"
#include "gc/heap/space.h"
#include "gc/hooks.h"
#include "gc/roots/page_states.h"
#include "gc/roots/span_set.h"

#define HEAT_OF_CARD 16 /* a quarter of the heat goes at each pause */
#define HOT          (2 * HEAT_OF_CARD)
#define HOT_REST     120
#define PATIENCE     16 /* pauses for which a chunk waits for the rest of its huge page */
#define MOST_PENDING 1024
#define HUGE_BLOCK   (32 * MIB)

static struct {
    const dirty_tracker *tracker;
    span_set extents; /* that have had a tracked chunk */
    span_set pending; /* to be tracked; neighbours are joined, as each request flushes the TLB */
    bool failed;      /* the tracker is asked to track nothing more until it has been opened anew */
} barrier;

static span whole_units(span range, size_t unit)
{
    return (span){align_down(range.start, unit), align_up(range.end, unit)};
}

/* ---- Under a space's lock */

static void stop_tracking(page *p)
{
    bool tracked = false;
    PAGE_CHUNKS_FOR_EACH(c, p) {
        tracked |= c->tracked;
        c->tracked = false;
    }
    if (tracked)
        barrier.tracker->ignore(whole_units(page_span(p), vm_page_size()));
}

static void forget_page(page *p)
{
    stop_tracking(p);
    PAGE_CHUNKS_FOR_EACH(c, p)
        *c = (chunk){0};
}

bool barrier_open(void)
{
    static const old_page_hooks hooks = {.on_reuse = stop_tracking, .on_release = forget_page};
    gc_hooks.old_pages = &hooks;
    pagemap_hold(); /* a client that has no wrappers may change its user at any time */
    barrier.tracker = dirty_tracker_open();
    return barrier.tracker != NULL;
}

/* ---- At the start of a pause */

static void note_written_in(const page *p, span range)
{
    size_t card = (size_t)(range.start - p->start) / CARD_SIZE;
    for (size_t end = card + span_bytes(range) / CARD_SIZE; card < end; card++) {
        chunk *c = chunk_of(p) + card * CARD_SIZE / CHUNK_SIZE;
        c->written |= (card_set)(c->tracked << card % (CHUNK_SIZE / CARD_SIZE));
    }
}

static void note_written(span range, void *unused)
{
    (void)unused;
    for (char *at = range.start; at < range.end;) {
        const page *p = page_map_find((uintptr_t)at);
        if (p && p->traced && p->aged && chunk_of(p)->holds_pointers)
            note_written_in(p, span_overlap(range, page_span(p)));
        at = p && p->traced ? page_span(p).end : align_up(at + 1, GRANULE_SIZE);
    }
}

static bool ask_kernel(void)
{
    int pagemap = barrier.tracker->is_intact() ? pagemap_open() : -1;
    if (pagemap < 0)
        return false;
    bool complete = true;
    for (size_t i = 0; complete && i < barrier.extents.spans.count; i++)
        complete = barrier.tracker->visit_written(pagemap, span_set_at(&barrier.extents, i),
                                                  note_written, NULL);
    pagemap_close(pagemap);
    return complete && barrier.tracker->restart();
}

/* Opening a tracker takes three at a time. */
static bool descriptors_are_short(void)
{
    int files[3];
    for (size_t i = 0; i < COUNT_OF(files); i++)
        files[i] = kernel_open("/proc/thread-self/maps");
    bool are_short = false;
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        are_short |= files[i] == -EMFILE || files[i] == -ENFILE;
        if (files[i] >= 0)
            KERNEL(close, files[i]);
    }
    return are_short;
}

static barrier_news start_afresh(void)
{
    CHUNKS_FOR_EACH(c)
        c->tracked = false;
    barrier.extents.spans.count = 0;
    barrier.failed = descriptors_are_short();
    if (barrier.failed)
        return BARRIER_BROKE;
    barrier.tracker->close();
    return barrier_open() ? BARRIER_BROKE : BARRIER_GONE;
}

barrier_news barrier_gather(void)
{
    barrier_news news = !barrier.failed && ask_kernel() ? BARRIER_HELD : start_afresh();
    CHUNKS_FOR_EACH(c)
        if (c->holds_pointers && !c->tracked)
            c->written = ALL_CARDS;
    return news;
}

/* ---- At its end */

void barrier_rest(const page *p, uint8_t pauses)
{
    PAGE_CHUNKS_FOR_EACH(c, p) {
        c->written = c->holds_pointers ? ALL_CARDS : 0;
        c->rest = pauses;
        c->heat = 0;
    }
}

/* Two regions may touch, and are registered one by one. */
static void track_pending(void)
{
    for (size_t i = 0; i < barrier.pending.spans.count; i++) {
        for (span rest = span_set_at(&barrier.pending, i); rest.start < rest.end;) {
            span whole = region_span(page_map_find_low((uintptr_t)rest.start)->region);
            span range = whole_units(span_overlap(rest, whole), vm_page_size());
            barrier.failed = barrier.failed || !barrier.tracker->track(range, whole) ||
                             !span_set_join(&barrier.extents, whole_units(range, EXTENT_SIZE));
            rest.start = range.end;
        }
    }
    barrier.pending.spans.count = 0;
}

static void track_written_cards(chunk *c)
{
    c->tracked = true;
    c->stale |= c->written;
    while (c->written) {
        span run = chunk_take_run(c, &c->written);
        barrier.failed |= !span_set_join(&barrier.pending, run);
    }
    if (barrier.pending.spans.count >= MOST_PENDING)
        track_pending();
}

static void note_touched(span run, run_presence presence, void *unused)
{
    (void)presence;
    note_written(run, unused);
}

/* A program may ask malloc for far more than it touches. The rest has no pointer to summarise and
 * needs no protecting, as a page that appears there counts as written to. */
static void pass_over_untouched(const page *p)
{
    PAGE_CHUNKS_FOR_EACH(c, p) {
        if (!c->tracked)
            c->written = c->stale = 0;
        c->tracked = true;
    }
    barrier.failed |= !span_set_join(&barrier.extents, whole_units(page_span(p), EXTENT_SIZE));
    note_written(page_states_visit_mapped(page_span(p), PRIVATE_PAGES, note_touched, NULL), NULL);
}

static bool starts_untracked_huge_block(const chunk *c)
{
    return active_mode.traces_malloc && c->place == 0 && c->holds_pointers && !c->tracked &&
           c->heat == 0 && c->page->bytes >= HUGE_BLOCK && cards_tell_all(c->page) && c->page->aged;
}

static bool turns_hot(chunk *c)
{
    bool was_warm = c->heat > 0;
    size_t cards = (size_t)__builtin_popcount(c->written);
    c->heat = (uint8_t)min_size(c->heat + cards * HEAT_OF_CARD, UINT8_MAX);
    return was_warm && c->heat >= HOT;
}

/* Tracking a part of a huge page splits it, and the kernel then has 512 entries to look at in each
 * pause. So while the rest is being filled, the part waits. */
static bool waits_for_neighbours(chunk *c)
{
    span extent = whole_units(chunk_span(c), EXTENT_SIZE);
    if (c->waited == PATIENCE || !region_is_advised(c->page->region, extent.start) ||
        span_set_has(&barrier.extents, extent.end - 1))
        return false;
    const page *last = page_map_find((uintptr_t)extent.end - 1);
    if (last && (!last->traced || last->aged))
        return false;
    c->waited++;
    return true;
}

size_t barrier_renew(size_t hot_bytes)
{
    /* States cannot be tracked, so they would split every huge page that they lay in. */
    SPACES_FOR_EACH(s)
        s->state_tables->shard = shard_apart(s->shard->home) ?: s->shard;
    size_t never_tracked = 0;
    CHUNKS_FOR_EACH(c) {
        if (c->tracked && c->heat > 0)
            c->heat = (uint8_t)(c->heat * 3 / 4);
        if (starts_untracked_huge_block(c))
            pass_over_untouched(c->page);
        if (!c->written || !c->page->aged)
            continue;
        if (!cards_tell_all(c->page)) {
            never_tracked += c->granules * GRANULE_SIZE;
            continue;
        }
        if (c->tracked && turns_hot(c) && hot_bytes > 0) {
            c->tracked = false;
            c->rest = (uint8_t)(HOT_REST + (c - chunk_at(0)) % HOT_REST); /* not all end at once */
            barrier.tracker->ignore(whole_units(chunk_span(c), vm_page_size()));
        }
        if (c->tracked || c->rest == 0 || (c->heat > 0 && hot_bytes == 0)) {
            if (c->tracked || !waits_for_neighbours(c))
                track_written_cards(c);
        } else {
            c->rest--;
            hot_bytes = excess(hot_bytes, c->heat > 0 ? CHUNK_SIZE : 0);
        }
    }
    track_pending();
    return never_tracked;
}
