/* Marks precise blocks, and from them. Only a declared field refers to a block without pinning. */
#include "gc/heap/precise.h"
#include "gc/hooks.h"
#include "gc/mark/mark.h"
#include "gc/mark/mark_step.h"

/* The rest of a longer array waits, and another marker may take it. */
#define PIECE_BYTES (4 * KIB)

ALWAYS_INLINE mark_candidate candidate_at(traced_slot slot)
{
    return (mark_candidate){slot_state(slot), {slot_block(slot), slot_descriptor(slot)}};
}

mark_candidate locate_ambiguously(page *p, uintptr_t word)
{
    traced_slot slot = page_slot_of(p, word);
    if (marking.pins)
        slot_pin(slot);
    return candidate_at(slot);
}

ALWAYS_INLINE void follow(marker *m, void *target)
{
    if (unlikely((uintptr_t)target >> ADDRESS_BITS)) {
        mark_word(m, target, ALLOW_INTERIOR); /* it may be tagged, and then cannot be updated */
        return;
    }
    traced_slot slot = target ? traced_find(target) : (traced_slot){0};
    if (!slot.page)
        return;
    mark_candidate found = candidate_at(slot);
    if (block_try_mark(found.state, marking.filter.condemned) && found.entry.descriptor)
        push(m, found.entry);
}

void mark_precisely(marker *m, mark_entry entry, bool may_put_off)
{
    size_t bytes = entry.descriptor - DESCRIPTOR_PRECISE;
    field_walk walk = fields_of(entry.start, entry.start + bytes);
    const roost_type *type = walk.type;
    if (type->count == 0 && likely(!gc_hooks.check_element)) {
        m->block_bytes += 2 * WORD;
        return;
    }
    if (unlikely(bytes > PIECE_BYTES + type->stride + TYPE_WORD) && may_put_off) {
        size_t piece = max_size(PIECE_BYTES / type->stride, 1) * type->stride;
        push(m, (mark_entry){entry.start + piece, entry.descriptor - piece});
        walk.last = entry.start + piece - type->stride;
        bytes = piece;
    }
    for (char *at = entry.start; unlikely(gc_hooks.check_element) && at <= walk.last;
         at += type->stride)
        gc_hooks.check_element(m, at, type);
    while (fields_remain(&walk))
        follow(m, *fields_take(&walk));
    m->block_bytes += bytes;
}
