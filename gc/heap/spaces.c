/* The set of spaces: making them, locking them, and their totals. */
#include "alloc/pages/slab.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/output.h"
#include "alloc/thread/lifecycle.h"
#include "gc/heap/space.h"

#define PATIENCE_MS 200

static struct {
    lock lock; /* for adding a space */
    _Atomic(space *) newest;
    atomic_size_t bytes, allocated;
    atomic_size_t lowest_inverted, highest; /* so that both only rise from zero */
} spaces;

THREAD_LOCAL bool thread_is_marking;
static THREAD_LOCAL bool spaces_are_mine;

void spaces_refuse_change(void)
{
    output_fatal("a traced block was allocated or freed while its thread had the heap stopped");
}

static void lock_for_change(lock *mutex)
{
    if (unlikely(spaces_are_mine))
        spaces_refuse_change();
    lock_acquire(mutex);
}

void space_lock(space *s)
{
    lock_for_change(&s->lock);
}

bool space_try_lock(space *s, bool is_patient)
{
    for (int waited_ms = 0; !spaces_are_mine; waited_ms++) {
        if (lock_spin(&s->lock))
            return true;
        if (!is_patient || waited_ms == PATIENCE_MS)
            break;
        futex_nap(NS_PER_MS);
    }
    return false;
}

space *space_newest(void)
{
    return spaces.newest;
}

size_t space_bytes(void)
{
    return LOAD_RELAXED(spaces.bytes);
}

void spaces_count_bytes(size_t change)
{
    TALLY(atomic_writes);
    spaces.bytes += change;
}

size_t spaces_allocated(void)
{
    return LOAD_RELAXED(spaces.allocated);
}

size_t spaces_reset_allocated(void)
{
    return atomic_exchange(&spaces.allocated, 0);
}

void spaces_count_allocation(size_t bytes)
{
    TALLY(atomic_writes);
    spaces.allocated += bytes;
}

void spaces_widen_bounds(const page *p)
{
    atomic_raise(&spaces.lowest_inverted, ~(uintptr_t)p->start);
    atomic_raise(&spaces.highest, (uintptr_t)page_span(p).end);
}

span space_bounds(void)
{
    uintptr_t highest = spaces.highest;
    return highest ? (span){(char *)~spaces.lowest_inverted - sizeof(void *), (char *)highest}
                   : (span){0};
}

/* It needs the spaces' lock. `first` is the home's, unless this is to be. */
static space *find_or_add_space(shard *owner, const space *first)
{
    if (owner->space)
        return owner->space;
    heap *state_tables = heap_create_service(owner);
    space *s = state_tables ? slab_alloc(sizeof *s) : NULL;
    if (!s)
        return NULL;
    s->with_queued = first ? first->with_queued : slab_alloc(KIND_MAX * sizeof *s->with_queued);
    if (!s->with_queued)
        return NULL;
    s->shard = owner;
    s->state_tables = state_tables;
    s->older = spaces.newest;
    spaces.newest = s;
    owner->space = s;
    return s;
}

space *space_of_thread(void)
{
    heap *own = heap_of_thread();
    if (!own)
        return NULL;
    heap_follow_thread(own);
    if (likely(own->shard->space))
        return own->shard->space;
    lock_for_change(&spaces.lock);
    space *first = find_or_add_space(own->home->shards[0], NULL);
    space *s = first ? find_or_add_space(own->shard, first) : NULL;
    lock_release(&spaces.lock);
    return s;
}

space *space_next_of(const home *h, const space *previous)
{
    for (size_t i = previous ? previous->shard->index + 1 : 0; i < MOST_SHARDS; i++) {
        const shard *owner = h->shards[i];
        if (owner && owner->space)
            return owner->space;
    }
    return NULL;
}

void spaces_lock(void)
{
    lock_acquire(&spaces.lock);
    SPACES_FOR_EACH(s)
        lock_acquire(&s->lock);
    spaces_are_mine = true;
}

void spaces_unlock(void)
{
    spaces_are_mine = false;
    SPACES_FOR_EACH(s)
        lock_release(&s->lock);
    lock_release(&spaces.lock);
}
