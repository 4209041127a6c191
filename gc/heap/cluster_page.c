/* Counts a cluster page's slots, 64 at a time. */
#include "gc/heap/cluster_page.h"

#include "gc/heap/block_state.h"

/* Added at an object's first slot, a carry runs up to its last, and flips each bit on the way. */
size_t cluster_slots_in_use(const page *p)
{
    size_t slots = 0;
    unsigned __int128 sum = 0;
    for (size_t i = 0; i < CLUSTER_SLOTS; i += 64) {
        uint64_t inner = ~cluster_ends(p)[i / 64];
        sum = (sum >> 64) + inner + states_occupied_bits(p->states + i, 64);
        slots += (size_t)__builtin_popcountll((uint64_t)sum ^ inner);
    }
    return slots;
}
