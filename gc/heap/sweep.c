/* Sweeps the states of each page, and files it by what is left. */
#include "gc/heap/sweep.h"

#include "gc/heap/space.h"

static list empty_pages; /* guarded by the spaces' locks */

/* `lost` blocks take room, but are not live. */
static size_t count_and_file(page *p, occupancy blocks, size_t lost, sweep_figures *swept)
{
    space *s = p->user->space;
    size_t live = (blocks.after - lost) * p->block_size;
    *(p->descriptor ? &swept->live_scanned : &swept->live_atomic) += live;
    swept->live_blocks_atomic += p->descriptor ? 0 : blocks.after - lost;
    swept->reclaimed += (blocks.before - blocks.after) * p->block_size;
    swept->page_bytes_before += page_held_bytes(p);
    if (blocks.after == 0 && p->state != PAGE_CURRENT) {
        space_file(s, p, 0); /* which takes it off every queue, and frees its link */
        list_append(&empty_pages, &p->link);
    } else {
        space_file(s, p, p->capacity - blocks.after);
        swept->page_bytes += page_held_bytes(p);
    }
    return live;
}

size_t sweep_page(page *p, state_mask condemned, sweep_figures *swept)
{
    size_t slots_before = page_is_cluster(p) ? cluster_slots_in_use(p) : 0;
    occupancy blocks = states_sweep(p->states, p->capacity, condemned);
    if (page_is_cluster(p)) /* there, an object has one state and several slots */
        blocks = (occupancy){slots_before, blocks.after == blocks.before ? slots_before
                                                                         : cluster_slots_in_use(p)};
    return count_and_file(p, blocks, 0, swept);
}

void sweep_rehearsed_page(page *p, sweep_figures *swept)
{
    size_t lost;
    occupancy blocks = states_sweep_around_lost(p->states, p->capacity, &lost);
    if (count_and_file(p, blocks, lost, swept) == 0 && p->state != PAGE_CURRENT)
        space_age(p->user->space, p);
}

void sweep_states(sweep_figures *swept)
{
    SPACES_FOR_EACH(s)
        LIST_FOR_EACH(page, p, &s->pages, traced_link)
            sweep_page(p, STATES_UNMARKED, swept);
}

void sweep_release_empty_pages(void)
{
    LIST_FOR_EACH(page, p, &empty_pages, link)
        space_release(p->user->space, p);
    empty_pages = (list){0};
}
