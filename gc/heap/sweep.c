/* A pass over the states, eight at a time. */
#include "gc/heap/sweep.h"

#include "gc/heap/space.h"

/* As many words as can be added up, byte by byte, into a sum that fits one byte. */
#define WORDS_PER_SUM 31

typedef struct {
    size_t before, after;
} occupancy;

static list empty_pages; /* guarded by the spaces' locks */

/* Condemned becomes free, and all else old. */
ALWAYS_INLINE occupancy age_states(uint8_t *states, size_t count, uint8_t condemned)
{
    occupancy blocks = {0};
    for (size_t i = 0; i < count;) {
        uint64_t before = 0;
        uint64_t after = 0;
        for (size_t stop = min_size(count, i + (size_t)8 * WORDS_PER_SUM); i < stop; i += 8) {
            uint64_t eight = states_load(states + i);
            uint64_t occupied = states_occupied(eight);
            uint64_t kept = condemned == BLOCK_UNMARKED
                                ? eight / BLOCK_MARKED & EACH_BYTE
                                : occupied & ~states_having(eight, condemned);
            before += occupied;
            after += kept;
            eight = kept * BLOCK_OLD | (eight & kept * BLOCK_AT_RISK);
            memcpy(states + i, &eight, sizeof eight);
        }
        blocks.before += sum_of_bytes(before);
        blocks.after += sum_of_bytes(after);
    }
    return blocks;
}

size_t sweep_page(page *p, uint8_t condemned, collection_result *result)
{
    space *s = p->user->space;
    size_t slots_before = page_is_cluster(p) ? cluster_slots_in_use(p) : 0;
    occupancy blocks = condemned == BLOCK_UNMARKED
                           ? age_states(p->states, p->capacity, BLOCK_UNMARKED)
                           : age_states(p->states, p->capacity, condemned);
    if (page_is_cluster(p)) /* there, an object has one state and several slots */
        blocks = (occupancy){slots_before, blocks.after == blocks.before ? slots_before
                                                                         : cluster_slots_in_use(p)};
    size_t live = blocks.after * p->block_size;
    *(p->descriptor ? &result->live_scanned : &result->live_atomic) += live;
    result->live_blocks_atomic += p->descriptor ? 0 : blocks.after;
    result->reclaimed += (blocks.before - blocks.after) * p->block_size;
    result->page_bytes_before += p->bytes;
    if (blocks.after == 0 && p->state != PAGE_CURRENT) {
        space_file(s, p, 0); /* which takes it off every queue, and frees its link */
        list_append(&empty_pages, &p->link);
    } else {
        space_file(s, p, p->capacity - blocks.after);
        result->page_bytes += p->bytes;
    }
    return live;
}

void sweep_states(collection_result *result)
{
    SPACES_FOR_EACH(s)
        LIST_FOR_EACH(page, p, &s->pages, traced_link)
            sweep_page(p, BLOCK_UNMARKED, result);
}

void sweep_release_empty_pages(void)
{
    LIST_FOR_EACH(page, p, &empty_pages, link)
        space_release(p->user->space, p);
    empty_pages = (list){0};
}
