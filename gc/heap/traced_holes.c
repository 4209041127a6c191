/* Large blocks and cluster pages are left whole. */
#include "gc/heap/traced_holes.h"

#include "alloc/sys/clock.h"
#include "alloc/sys/fence.h"
#include "alloc/thread/scavenger.h"
#include "gc/heap/space.h"

#define MUCH_IN_CURSORS (16 * MIB)

bool traced_holes_fill(page *p, part_set parts)
{
    space *s = p->user->space;
    space_lock(s);
    size_t held_before = page_held_bytes(p);
    bool filled = holes_fill(p, parts);
    size_t bytes = page_held_bytes(p) - held_before;
    spaces_count_bytes(bytes);
    STORE_RELAXED(s->current_growth, LOAD_RELAXED(s->current_growth) + bytes);
    lock_release(&s->lock);
    spaces_count_allocation(bytes);
    return filled;
}

/* The parts that have no block in use and are not holes yet. */
static part_set parts_to_punch(space *s, const page *p)
{
    for (size_t i = 0; i < p->capacity; i += 64)
        s->free_blocks[i / 64] =
            ~states_occupied_bits(p->states + i, min_size(p->capacity - i, 64));
    atomic_thread_fence(memory_order_acquire); /* pairs with block_free */
    part_set unused = parts_unused(p, s->free_blocks);
    return unused & ~LOAD_RELAXED(p->holes) ? unused : 0;
}

static size_t punch(space *s, page *p)
{
    size_t bytes = holes_punch(p, parts_to_punch(s, p));
    spaces_count_bytes(-bytes);
    return bytes;
}

static size_t punch_and_file(page *p, void *s)
{
    space_set_state(s, p, PAGE_FULL);
    size_t bytes = punch(s, p);
    space_set_state(s, p, PAGE_COLD);
    return bytes;
}

static bool punch_queued(space *s, punch_order *order)
{
    for (size_t k = 0; k < KIND_MAX; k++)
        for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++)
            if (shard_set_has(&s->with_queued[k][size_class], s->shard) &&
                !queues_punch(&s->queues[k][size_class], order, punch_and_file, s))
                return false;
    return true;
}

static void punch_current(space *s, punch_order *order)
{
    bool is_any_watched = false;
    STORE_RELAXED(s->current_growth, 0);
    LIST_FOR_EACH(page, p, &s->current, link) {
        if (order_covers(order, p) && parts_to_punch(s, p)) {
            STORE_RELAXED(p->watched, true);
            is_any_watched = true;
        }
    }
    if (!is_any_watched)
        return;
    uint64_t began_ns = fence_begin();
    fence_await(began_ns);
    if (order->deadline_ns)
        order->deadline_ns += clock_ns() - began_ns; /* or no slice might get further */
    LIST_FOR_EACH(page, p, &s->current, link) {
        if (!LOAD_RELAXED(p->watched))
            continue;
        if (order_goes_on(order))
            punch(s, p);
        atomic_store_explicit(&p->watched, false, memory_order_release);
    }
}

/* Idle threads' cursors may hold most of the heap. That is worth a fence and a look at them all.
 * Gives what they hold if so, and else 0. */
static size_t much_in_cursors(void)
{
    size_t bytes = 0;
    SPACES_FOR_EACH(s)
        bytes += LOAD_RELAXED(s->current_growth);
    return bytes >= max_size(MUCH_IN_CURSORS, space_bytes() / 4) ? bytes : 0;
}

static void punch_spaces(punch_order *order)
{
    bool cursors_hold_much = much_in_cursors() > 0;
    bool is_patient = order->deadline_ns == 0;
    SPACES_FOR_EACH(s) {
        if (!space_try_lock(s, is_patient)) {
            is_patient = false; /* a collection has them all */
            order->is_unfinished |= order->deadline_ns != 0;
            continue;
        }
        if (punch_queued(s, order) && order->fullest == PAGE_PARTIAL)
            punch_current(s, order);
        else if (!order->is_unfinished && cursors_hold_much)
            punch_current(s,
                          &(punch_order){.idle_since = order->idle_since, .bytes_left = SIZE_MAX});
        lock_release(&s->lock);
    }
}

static size_t nearly_empty_bytes(void)
{
    size_t bytes = much_in_cursors();
    SPACES_FOR_EACH(s)
        bytes += LOAD_RELAXED(OF_STATE(s->queued, PAGE_NEARLY_EMPTY));
    return bytes;
}

void traced_holes_enable(void)
{
    static const traced_page_source source = {punch_spaces, nearly_empty_bytes};
    scavenger_add_traced_pages(&source);
}
