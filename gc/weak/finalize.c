/* Decides which finalizers are ready, and keeps alive all that they may touch. */
#include "gc/weak/finalize.h"

#include "alloc/sys/invariant.h"
#include "gc/heap/table.h"
#include "gc/mark/workers.h"

enum { ORDER_BITS = 3, CANDIDATE = 4 }; /* an entry's tag */

typedef struct {
    table_entry block;
    void (*function)(void *block, void *data);
    void *data;
} registration;

static struct {
    table registered;
    vector ready; /* of finalizer; the first `taken` have gone */
    size_t taken;
    atomic_size_t waiting;
} finalizers = {.registered = {.entry_size = sizeof(registration)}};

bool finalizer_register(finalizer wanted, finalizer_order order, finalizer *previous)
{
    registration *entry = table_find(&finalizers.registered, wanted.block);
    *previous = entry ? (finalizer){wanted.block, entry->function, entry->data} : (finalizer){0};
    if (!wanted.function) {
        if (entry)
            table_remove(&finalizers.registered, entry);
        return true;
    }
    if (!entry && !(entry = table_add(&finalizers.registered, wanted.block)))
        return false;
    entry->block.tag = order;
    entry->function = wanted.function;
    entry->data = wanted.data;
    return true;
}

size_t finalizers_registered(void)
{
    return finalizers.registered.entries.count - finalizers.registered.removed;
}

size_t finalizers_waiting(void)
{
    return LOAD_RELAXED(finalizers.waiting);
}

static finalizer *first_waiting(void)
{
    return finalizers.ready.items ? (finalizer *)finalizers.ready.items + finalizers.taken : NULL;
}

void *finalizers_ready_block(size_t index)
{
    return first_waiting()[index].block;
}

size_t finalizers_take_ready(finalizer *out, size_t most)
{
    size_t count = min_size(most, finalizers_waiting());
    for (size_t i = 0; i < count; i++)
        out[i] = first_waiting()[i];
    finalizers.taken += count;
    STORE_RELAXED(finalizers.waiting, finalizers.ready.count - finalizers.taken);
    return count;
}

static void forget_taken(void)
{
    if (finalizers.taken == 0)
        return;
    vector_tighten(&finalizers.ready, sizeof(finalizer));
    memmove(finalizers.ready.items, first_waiting(), finalizers_waiting() * sizeof(finalizer));
    finalizers.ready.count = finalizers_waiting();
    finalizers.taken = 0;
}

/* Without memory for the queue, it stays registered for a later collection. */
static void make_ready(registration *entry)
{
    finalizer *queued = vector_append(&finalizers.ready, sizeof *queued);
    if (!queued)
        return;
    *queued = (finalizer){entry->block.key, entry->function, entry->data};
    STORE_RELAXED(finalizers.waiting, finalizers.ready.count - finalizers.taken);
    table_drop(&finalizers.registered, entry);
}

void finalizers_make_all_ready(void)
{
    TABLE_FOR_EACH(registration, entry, &finalizers.registered)
        make_ready(entry);
    table_compact(&finalizers.registered);
}

void finalizers_mark_roots(marker *m)
{
    forget_taken();
    for (size_t i = 0; i < finalizers_waiting(); i++) {
        mark_word(m, first_waiting()[i].block, ALLOW_INTERIOR);
        mark_word(m, first_waiting()[i].data, ALLOW_INTERIOR);
    }
    TABLE_FOR_EACH(registration, entry, &finalizers.registered)
        if (entry->data)
            mark_word(m, entry->data, ALLOW_INTERIOR);
}

/* Marks what the block reaches, and says whether that includes the block. */
static bool mark_beyond(marker *m, traced_slot slot, finalizer_order order)
{
    INVARIANT(slot.page);
    block_state state = *slot_state(slot);
    if (order == ORDER_IGNORE_SELF)
        block_mark(slot_state(slot));
    mark_children(m, slot);
    if (order == ORDER_IGNORE_SELF)
        block_restore(slot_state(slot), state);
    if (m->stack.count > 0)
        workers_finish_marking(m);
    return mark_spares(*slot_state(slot));
}

static bool is_unmarked(const registration *entry)
{
    return traced_state_of(entry->block.key) & mark_condemned();
}

/* Marks what the ready blocks with unordered finalizers reach. Those of other orders than
 * ORDER_UNREACHABLE stay ready all the same, so they are tagged first. */
static void hold_back_those_that_must_wait(marker *m)
{
    TABLE_FOR_EACH(registration, entry, &finalizers.registered)
        if (entry->block.tag != ORDER_UNREACHABLE && is_unmarked(entry))
            entry->block.tag |= CANDIDATE;
    TABLE_FOR_EACH(registration, entry, &finalizers.registered)
        if (entry->block.tag == (ORDER_NONE | CANDIDATE))
            mark_beyond(m, traced_find(entry->block.key), ORDER_NONE);
}

void *finalizers_find_ready(marker *m)
{
    table *registered = &finalizers.registered;
    void *in_cycle = NULL;
    bool any_unreachable_order = false;
    TABLE_FOR_EACH(registration, entry, registered) {
        traced_slot slot = traced_find(entry->block.key);
        finalizer_order order = entry->block.tag & ORDER_BITS;
        if (!slot.page || *slot_state(slot) == BLOCK_FREE || *slot_state(slot) == BLOCK_CLAIMED)
            table_drop(registered, entry); /* freed by hand */
        else if (!mark_spares(*slot_state(slot)) && order != ORDER_NONE &&
                 mark_beyond(m, slot, order))
            in_cycle = entry->block.key;
        any_unreachable_order |= order == ORDER_UNREACHABLE;
    }

    /* What is still unmarked is ready. Nothing is scanned here, so each decision stands alone. */
    if (any_unreachable_order)
        hold_back_those_that_must_wait(m);
    TABLE_FOR_EACH(registration, entry, registered) {
        if ((entry->block.tag & CANDIDATE) || is_unmarked(entry)) {
            entry->block.tag &= ORDER_BITS;
            mark_word(m, entry->block.key, ALLOW_INTERIOR);
            make_ready(entry);
        }
    }
    workers_finish_marking(m);
    table_compact(registered);
    return in_cycle;
}

void finalizers_follow(relocation *new_address)
{
    TABLE_FOR_EACH(registration, entry, &finalizers.registered)
        entry->block.key = new_address(entry->block.key);
    table_rehash(&finalizers.registered);
}
