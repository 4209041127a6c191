/* A chained hash table. Chains only grow, at their heads, so they need no lock. */
#include "bench/numa/states.h"

#include <string.h>

#include "bench/numa/application.h"

state_set set_create(size_t expected_states)
{
    return (state_set){allocate_zeroed(expected_states * sizeof(void *)), expected_states};
}

static bool chain_has(const state *chain, const cube *position, uint64_t hash)
{
    for (; chain; chain = chain->next_in_set)
        if (chain->hash == hash && memcmp(&chain->position, position, sizeof *position) == 0)
            return true;
    return false;
}

bool set_has(const state_set *self, const cube *position, uint64_t hash)
{
    return chain_has(self->buckets[hash % self->bucket_count], position, hash);
}

bool set_add(state_set *self, state *added)
{
    _Atomic(state *) *bucket = &self->buckets[added->hash % self->bucket_count];
    added->next_in_set = *bucket;
    while (!chain_has(added->next_in_set, &added->position, added->hash)) {
        state *head = added->next_in_set;
        if (atomic_compare_exchange_strong(bucket, &head, added))
            return true;
        added->next_in_set = head;
    }
    return false;
}

void set_clear_part(state_set *self, size_t part, size_t parts)
{
    size_t first = self->bucket_count * part / parts, end = self->bucket_count * (part + 1) / parts;
    memset(self->buckets + first, 0, (end - first) * sizeof *self->buckets);
}
