/* Passes over the side tables of precise pages. */
#include "gc/compact/survivors.h"

/* A page that the program has protected has no descriptor for now. It was scanned as a root, so all
 * that it holds and refers to is pinned. */
static bool is_accessible(const page *p)
{
    return p->descriptor != 0;
}

static void hold_all(page *p)
{
    for (size_t i = 0; i < p->capacity; i++)
        if (p->states[i] == BLOCK_MARKED)
            block_hold_in_place(&p->states[i]);
}

static void sort_page(page *p, to_space *to, survivor_figures *figures, bool thrifty)
{
    uint64_t *pins = page_pins(p);
    size_t movable = 0;
    size_t bulky = 0;
    bool any_stays = false;
    for (size_t i = 0, bytes; i < p->capacity;
         i += page_is_cluster(p) ? bytes / BLOCK_ALIGNMENT : 1) {
        bytes = slot_bytes((traced_slot){p, i});
        if (p->states[i] != BLOCK_MARKED)
            continue;
        if (bytes > MOVABLE_MAX || pins[i / 64] >> i % 64 & 1) {
            block_hold_in_place(&p->states[i]);
            any_stays = true;
        } else {
            movable += bytes;
            bulky += bytes > SMALL_OBJECT_MAX ? bytes : 0;
        }
    }
    memset(pins, 0, page_pin_bytes(p));
    if (thrifty && any_stays && page_is_cluster(p)) {
        hold_all(p);
        figures->held_bytes += movable;
    } else {
        to->bytes += movable;
        to->bulky_bytes += bulky;
    }
    *(page_is_cluster(p) ? &figures->clustered_bytes : &figures->scattered_bytes) += movable;
    if (page_is_cluster(p) && movable > 0 && !any_stays)
        figures->hole_bytes += p->bytes - movable;
}

void survivors_sort(to_space *to, survivor_figures *figures, bool thrifty)
{
    size_t other_holes = figures->hole_bytes;
    HOME_SPACES_FOR_EACH(s, to->home)
        LIST_FOR_EACH(page, p, &s->pages, traced_link)
            if (page_is_precise(p))
                sort_page(p, to, figures, thrifty);
    /* A compaction would leave a home's last page part empty again. */
    figures->hole_bytes -= min_size(figures->hole_bytes - other_holes, CLUSTER_PAGE_BYTES);
}

void survivors_visit(space *s, block_state state, void (*visit)(original, void *context),
                     void *context)
{
    LIST_FOR_EACH(page, p, &s->pages, traced_link) {
        if (!page_is_precise(p) || !is_accessible(p))
            continue;
        const block_state *end = p->states + p->capacity;
        for (const block_state *at = p->states; (at = memchr(at, state, (size_t)(end - at)));
             at++) {
            traced_slot slot = {p, (size_t)(at - p->states)};
            visit((original){slot_block(slot), slot_block(slot) + slot_bytes(slot), at}, context);
        }
    }
}

void survivors_settle(space *s)
{
    LIST_FOR_EACH(page, p, &s->pages, traced_link)
        if (page_is_precise(p))
            states_end_compaction(p->states, p->capacity);
}
