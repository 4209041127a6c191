/* A count for each pinned block. */
#include "gc/roots/pins.h"

#include "gc/heap/space.h"
#include "gc/heap/table.h"

typedef struct {
    table_entry block;
    size_t depth;
} pin;

static struct {
    table recorded;
    size_t unrecorded; /* for want of memory; while there are any, every block counts as pinned */
} pins = {.recorded = {.entry_size = sizeof(pin)}};

static void *block_holding(const void *address)
{
    traced_slot slot = traced_find(address);
    return slot.page && *slot_state(slot) != BLOCK_FREE ? slot_block(slot) : NULL;
}

void pins_add(const void *address)
{
    void *b = block_holding(address);
    if (!b)
        return;
    pin *entry = table_find(&pins.recorded, b);
    if (!entry && (entry = table_add(&pins.recorded, b)))
        entry->depth = 0;
    *(entry ? &entry->depth : &pins.unrecorded) += 1;
}

void pins_remove(const void *address)
{
    void *b = block_holding(address);
    pin *entry = b ? table_find(&pins.recorded, b) : NULL;
    if (entry && --entry->depth == 0)
        table_remove(&pins.recorded, entry);
    else if (b && !entry)
        pins.unrecorded = excess(pins.unrecorded, 1);
}

static void keep(traced_slot slot, void *m)
{
    mark_word(m, slot_block(slot), ALLOW_INTERIOR);
}

void pins_mark(marker *m)
{
    TABLE_FOR_EACH(pin, entry, &pins.recorded) {
        if (block_holding(entry->block.key) == entry->block.key)
            mark_word(m, entry->block.key, ALLOW_INTERIOR);
        else
            table_drop(&pins.recorded, entry); /* freed by hand */
    }
    table_compact(&pins.recorded);
    if (pins.unrecorded > 0)
        spaces_visit_blocks(UINT32_MAX, STATES_IN_USE, keep, m);
}
