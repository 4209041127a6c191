/* Asks the kernel about one OS page in every so many bytes. */
#include "alloc/thread/remote_census.h"

#include <string.h>

#include "alloc/pages/holes.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/heap_walk.h"
#include "alloc/thread/scavenger.h"
#include "numa/placement.h"

#define SAMPLE_BYTES (16 * KIB)
#define MOST_SAMPLES 32 /* of a page */

typedef struct {
    span range;
    size_t held_bytes;
    home *user;
} page_note;

/* Pages are noted under their pool's lock, and looked up without it. */
typedef struct {
    page_note notes[PAGES_PER_VISIT];
    size_t count;
    bool goes_by_homes; /* a borrowed page counts, wherever it is */
} batch;

static void note_page(page *p, void *context)
{
    batch *b = context;
    home *user = p->user->home;
    if (b->goes_by_homes && page_is_borrowed(p))
        user->counted_remote += page_held_bytes(p);
    else if (user->node != ANY_NODE)
        b->notes[b->count++] = (page_note){page_span(p), page_held_bytes(p), user};
}

static size_t remote_bytes_in(const page_note *note)
{
    const void *samples[MOST_SAMPLES] = {0};
    int nodes[MOST_SAMPLES];
    size_t count = min_size(span_bytes(note->range) / SAMPLE_BYTES, MOST_SAMPLES);
    size_t step = span_bytes(note->range) / count;
    for (size_t i = 0; i < count; i++)
        samples[i] = align_down(note->range.start + i * step, vm_page_size());
    placement_locate(samples, nodes, count);
    size_t remote = 0;
    for (size_t i = 0; i < count; i++)
        remote += nodes[i] != ANY_NODE && nodes[i] != note->user->node ? step : 0;
    return min_size(remote, note->held_bytes);
}

static void locate_batch(void *context)
{
    batch *b = context;
    for (const page_note *note = b->notes; note < b->notes + b->count; note++)
        note->user->counted_remote += remote_bytes_in(note);
    b->count = 0;
    explicit_bzero(b->notes,
                   sizeof b->notes); /* the collector would find the addresses on the stack */
}

size_t remote_census_take(void)
{
    if (!topology_is_numa() && settings.page_home != PAGE_HOME_THREAD)
        return 0;
    size_t total = 0;
    batch b = {.goes_by_homes =
                   settings.page_home == PAGE_HOME_THREAD || !KERNEL_ALLOWS(move_pages)};
    scavenger_begin(); /* for one census at a time */
    SHARDS_FOR_EACH(s)
        heap_walk_pages(s, &(page_visitor){note_page, locate_batch, &b});
    HOMES_FOR_EACH(h) {
        total += h->counted_remote;
        STORE_RELAXED(h->remote, h->counted_remote);
        h->counted_remote = 0;
    }
    scavenger_end();
    return total;
}
