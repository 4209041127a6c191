/* Dead blocks that must be shown to someone before they go: to a disclaim procedure, or in a leak
 * report. They are kept through the sweep, and freed by hand once the world runs again. */
#include "gc/heap/space.h"
#include "gc/libgc/compat.h"

/* Under the collector's lock. */
static struct {
    GC_disclaim_proc procedures[KIND_MAX];
    uint32_t kinds; /* a bit for each that has one */
    vector blocks;
} doomed;

void GC_register_disclaim_proc(int kind_index, GC_disclaim_proc disclaim, int mark_from_all)
{
    unsigned k = kind_checked(kind_index);
    collector_lock();
    doomed.procedures[k] = disclaim;
    doomed.kinds |= 1U << k;
    kind_registry.kinds[k].always_scanned = mark_from_all;
    collector_unlock();
}

/* Nobody will update a dead block's references, yet a procedure may follow them. */
static void pin_with_referents(traced_slot slot)
{
    const pointer_field *words = (pointer_field *)slot_block(slot);
    slot_pin(slot);
    for (size_t i = 0; slot.page->descriptor && i < slot_bytes(slot) / sizeof *words; i++)
        precise_pin(words[i]);
}

/* Without room in the list, it waits for the next collection. */
static void keep(traced_slot slot, void *unused)
{
    (void)unused;
    block_mark(slot_state(slot));
    if (mark_is_pinning())
        pin_with_referents(slot);
    void **entry = vector_append(&doomed.blocks, sizeof *entry);
    if (entry)
        *entry = slot_block(slot);
}

void doomed_gather(void)
{
    uint32_t kinds = GC_find_leak ? UINT32_MAX : doomed.kinds;
    if (kinds)
        spaces_visit_blocks(kinds, mark_condemned(), keep, NULL);
}

static void release(page *p, void *b)
{
    GC_disclaim_proc disclaim = GC_find_leak ? NULL : doomed.procedures[p->kind];
    if (disclaim && disclaim(b)) {
        if (traced_state_of(b) == BLOCK_DOOMED)
            GC_set_mark_bit(b);
        return;
    }
    checked_origin origin;
    bool checked = checked_forget(b, &origin);
    if (GC_find_leak)
        leak_report(p, b, checked ? &origin : NULL);
    space_free(p, b);
}

void doomed_release(void)
{
    void **blocks = doomed.blocks.items;
    /* A procedure may ask whether any of them is marked, and may free any and allocate it again. */
    for (size_t i = 0; i < doomed.blocks.count; i++) {
        traced_slot slot = traced_find(blocks[i]);
        if (slot.page && GC_is_marked(blocks[i]))
            block_doom(slot_state(slot));
    }
    for (size_t i = 0; i < doomed.blocks.count; i++) {
        traced_slot slot = traced_find(blocks[i]);
        if (slot.page && *slot_state(slot) == BLOCK_DOOMED)
            release(slot.page, blocks[i]);
    }
    if (GC_find_leak && compat.aborts_on_leak && doomed.blocks.count > 0)
        compat_abort("objects have leaked");
    vector_tighten(&doomed.blocks, sizeof *blocks);
    doomed.blocks.count = 0;
}

/* ---- Objects that carry their finalizer in the word before them */

static atomic_uint finalized_kind;

static int call_closure(void *b)
{
    const struct GC_finalizer_closure **header = b;
    if (*header)
        (*header)->function(header + 1, (*header)->data);
    return 0;
}

void GC_init_finalized_malloc(void)
{
    compat_start();
    collector_lock();
    if (!finalized_kind) {
        unsigned k = GC_new_kind(NULL, DESCRIPTOR_LENGTH, true, true);
        GC_register_disclaim_proc((int)k, call_closure, true);
        GC_register_displacement(sizeof(void *));
        finalized_kind = k;
    }
    collector_unlock();
}

void *GC_finalized_malloc(size_t size, const struct GC_finalizer_closure *closure)
{
    if (unlikely(!finalized_kind))
        GC_init_finalized_malloc();
    const void **header = compat_allocate(size_with(size, sizeof *header), finalized_kind);
    if (unlikely(!header))
        return NULL;
    *header = closure;
    return header + 1;
}
