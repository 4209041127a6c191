/* Chooses the blocks that get stacks, writes details, and puts off the reuse of freed blocks. */
#include "gc/inspect/leak_notes.h"

#include "alloc/sys/settings.h"
#include "alloc/thread/alloc.h"
#include "gc/heap/metadata.h"
#include "gc/heap/space.h"
#include "gc/inspect/busy.h"

#define FIRST_BOOST     18
#define MEAN_BYTES      ((size_t)1 << FIRST_BOOST) /* between samples, once the boost is gone */
#define PICKS_PER_BOOST 48
#define SAMPLED_MAX     ((size_t)1 << 40) /* picked for certain, and safe to boost */

/* A dangling pointer would hide whichever leak took its block's place. So when time matters less
 * than exactness, freed blocks wait their turn in a ring: 8 MiB at most for each of these sizes. */
#define RING_BYTES (8 * MIB)
static const size_t ring_block_sizes[] = {256, 4 * KIB, 64 * KIB, MIB};

static struct {
    atomic_size_t turn;
    size_t length;         /* a power of two */
    void *_Atomic *blocks; /* NULL if freed blocks do not wait */
} rings[COUNT_OF(ring_block_sizes)];

static atomic_size_t picks;

/* Threads that race may get the same number, which only blurs the order of their blocks. */
static size_t next_number(atomic_size_t *counter)
{
    size_t number = LOAD_RELAXED(*counter) + 1;
    STORE_RELAXED(*counter, number);
    return number;
}

stack_sampling leak_sampling;

void notes_start(void)
{
    /* A suppression cannot match a block that has no stack, and a check may find only one block. */
    leak_sampling.every_stack = settings.leak_stacks == LEAK_STACKS_AUTO
                                    ? settings.leak_suppressions.length > 0 || active_mode.rehearses
                                    : settings.leak_stacks == LEAK_STACKS_ALL;
    STORE_RELAXED(leak_sampling.boost, leak_sampling.every_stack ? 0 : FIRST_BOOST);
    bool quarantines = leak_sampling.every_stack && active_mode.reports_leaks;
    for (size_t i = 0; quarantines && i < COUNT_OF(rings); i++) {
        rings[i].length = RING_BYTES / ring_block_sizes[i];
        rings[i].blocks = metadata_alloc_zeroed(rings[i].length * sizeof(void *));
    }
    sampler_start(MEAN_BYTES);
    stack_capture_start();
    leak_sampling.started = true;
}

static size_t sampled_size(size_t size, unsigned boost)
{
    return notes_sampled_size(min_size(size, SAMPLED_MAX), boost);
}

block_origin notes_find_origin(size_t size)
{
    unsigned boost = LOAD_RELAXED(leak_sampling.boost);
    if (!leak_sampling.started ||
        !(leak_sampling.every_stack || sampler_picks(sampled_size(size, boost))))
        return (block_origin){0};
    unsigned serial = (unsigned)next_number(&picks);
    if (boost > 0 && serial % PICKS_PER_BOOST == 0)
        STORE_RELAXED(leak_sampling.boost, boost - 1);
    stack_id stack = stack_capture();
    return (block_origin){stack >> DETAIL_STACK_BITS ? NO_STACK : stack, boost, serial};
}

/* NULL when out of memory. */
static note_detail *details_of(const page *p)
{
    note_detail *details = *page_details(p);
    if (likely(details))
        return details;
    heap *tables = p->user->space->state_tables;
    size_t each = sizeof(note_detail) + (active_mode.rehearses ? sizeof(block_digest) : 0);
    note_detail *made = alloc_from_service(tables, p->capacity * each, 0, UNCLEARED);
    if (!made || atomic_compare_exchange_strong(page_details(p), &details, made))
        return made;
    alloc_free_to_service(tables, made);
    return details;
}

void notes_write(void *b, size_t size, block_origin origin)
{
    traced_slot slot = slot_of_block(b);
    bool is_plain = origin.stack == NO_STACK && size <= NOTE_SIZE_MAX;
    note_detail *details = is_plain ? NULL : details_of(slot.page);
    if (details)
        details[slot.index] =
            (note_detail){slot.page->block_size - size, origin.stack, origin.boost, origin.serial};
    atomic_signal_fence(memory_order_seq_cst); /* a report may stop us here */
    *slot_note(slot) =
        details ? NOTE_DETAILED : (note)(NOTE_OF_SIZE_0 + min_size(size, NOTE_SIZE_MAX));
}

void notes_resize(void *b, size_t size)
{
    traced_slot slot = slot_of_block(b);
    if (!notes_cover(slot))
        return;
    /* What the program has cut off must hide no leak. */
    size_t cut = excess(notes_facts_of(slot).size, size);
    if (cut > 0)
        memset((char *)b + size, 0, cut);
    if (notes_needs_no_stack(size)) {
        notes_write_size(slot.page, b, size);
        return;
    }
    inspection_busy++;
    notes_write(b, size, notes_find_origin(size));
    inspection_busy--;
}

void notes_correct_size(void *b, size_t size)
{
    traced_slot slot = slot_of_block(b);
    if (notes_cover(slot))
        notes_write(b, size, notes_facts_of(slot).origin);
}

void *notes_retire(traced_slot slot)
{
    void *b = slot_block(slot);
    size_t ring = 0;
    while (ring < COUNT_OF(rings) && slot.page->block_size > ring_block_sizes[ring])
        ring++;
    if (*slot_note(slot) == NOTE_QUARANTINED)
        misuse_double_free(b);
    if (ring < COUNT_OF(rings) && rings[ring].blocks && *slot_note(slot) != NOTE_NONE) {
        *slot_note(slot) = NOTE_QUARANTINED;
        size_t place = next_number(&rings[ring].turn) & (rings[ring].length - 1);
        b = atomic_exchange(&rings[ring].blocks[place], b);
    }
    if (b)
        *slot_note(slot_of_block(b)) = NOTE_NONE;
    return b;
}

block_facts notes_facts_of(traced_slot slot)
{
    note brief = *slot_note(slot);
    if (brief != NOTE_DETAILED)
        return (block_facts){.size = (size_t)brief - NOTE_OF_SIZE_0};
    note_detail detail = (*page_details(slot.page))[slot.index];
    return (block_facts){slot.page->block_size - detail.slack,
                         {detail.stack, detail.boost, detail.serial}};
}

block_digest *notes_digest_of(traced_slot slot)
{
    note_detail *details = details_of(slot.page);
    return details ? (block_digest *)(details + slot.page->capacity) + slot.index : NULL;
}

double notes_weight(block_facts facts)
{
    if (leak_sampling.every_stack || facts.origin.stack == NO_STACK)
        return 1;
    return sampler_weight(sampled_size(facts.size, facts.origin.boost));
}
