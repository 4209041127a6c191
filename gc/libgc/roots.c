/* The roots that the client registers or pushes, and its hand in marking. */
#include "gc/roots/roots.h"
#include "gc/heap/space.h"
#include "gc/hooks.h"
#include "gc/libgc/compat.h"
#include "gc/threads/pause.h"

#define CLEARED_STACK (2 * KIB)

/* Every collection does this anyway, and also what libgc's default hook does. */
void GC_push_finalizer_structures(void)
{
}

GC_hook GC_push_other_roots = GC_push_finalizer_structures;
int GC_no_dls;
void *GC_least_plausible_heap_addr = (void *)UINTPTR_MAX;
void *GC_greatest_plausible_heap_addr;

static struct {
    GC_has_static_roots_func filter;
    marker *leader; /* NULL before the first collection */
} client;

ACCESSORS(GC_hook, push_other_roots, GC_push_other_roots)
ACCESSORS(int, no_dls, GC_no_dls)

/* ---- Ranges */

static void record_range(bool record(span_set *, span), span_set *set, span range)
{
    compat_start();
    collector_lock();
    bool recorded = range.start >= range.end || record(set, range);
    collector_unlock();
    if (!recorded)
        GC_abort_on_oom();
}

static void remove_ranges(span_set *set, void *start, void *end)
{
    collector_lock();
    span_set_remove_within(set, (span){start, end});
    collector_unlock();
}

void GC_add_roots(void *start, void *end)
{
    record_range(span_set_add, &registered_roots.added, (span){start, end});
}

void GC_remove_roots(void *start, void *end)
{
    remove_ranges(&registered_roots.added, start, end);
}

void GC_clear_roots(void)
{
    remove_ranges(&registered_roots.added, NULL, (void *)UINTPTR_MAX);
}

void GC_exclude_static_roots(void *start, void *end)
{
    record_range(span_set_join, &registered_roots.excluded, (span){start, end});
}

void GC_clear_exclusion_table(void)
{
    remove_ranges(&registered_roots.excluded, NULL, (void *)UINTPTR_MAX);
}

void GC_register_has_static_roots_callback(GC_has_static_roots_func filter)
{
    client.filter = filter;
}

bool roots_want_static_data(const char *object_name, span data)
{
    return !GC_no_dls &&
           (!client.filter || client.filter(object_name, data.start, span_bytes(data)));
}

/* Temporary roots are those that each collection finds anew: the loaded objects'. */
int GC_is_tmp_root(void *address)
{
    Dl_info object;
    return !GC_no_dls && dladdr(address, &object) != 0;
}

void GC_register_displacement(size_t offset)
{
    if (offset >= DISPLACEMENT_MAX)
        compat_abort("GC_register_displacement was given too large an offset");
    collector_lock();
    compat.displacements.bits[offset / 64] |= (uint64_t)1 << offset % 64;
    collection_follow_interior_rule();
    collector_unlock();
}

/* ---- Marking */

void roots_ask_client(marker *m)
{
    client.leader = m;
    if (GC_push_other_roots)
        GC_push_other_roots();
}

marker *GC_mark_and_push(void *object, marker *m, marker *limit, void **from)
{
    (void)limit, (void)from;
    mark_word(m, object, INTERIOR_BY_RULES);
    return m;
}

void GC_push_all(void *start, void *end)
{
    if (mark_in_progress())
        mark_range(client.leader, (span){start, end}, INTERIOR_BY_RULES);
}

void GC_push_all_eager(void *start, void *end)
{
    if (mark_in_progress())
        mark_range(client.leader, (span){start, end}, ALLOW_INTERIOR);
}

void GC_push_conditional(void *start, void *end, int all)
{
    (void)all; /* any page may have been written to */
    GC_push_all(start, end);
}

static void change_state(const void *object, void transition(const block_state *))
{
    traced_slot slot = traced_find(object);
    if (slot.page && *slot_state(slot) != BLOCK_FREE)
        transition(slot_state(slot));
}

static bool reads_as_marked(block_state state)
{
    return mark_spares(state) && !(state & BLOCK_NEW);
}

int GC_is_marked(const void *object)
{
    return reads_as_marked(traced_state_of(object));
}

void GC_set_mark_bit(const void *object)
{
    if (!GC_is_marked(object))
        change_state(object, mark_in_progress() ? block_mark : block_make_old);
    mark_pin(object);
}

/* A partial collection would free an old block that was made to look new. */
void GC_clear_mark_bit(const void *object)
{
    if (!gc_hooks.partial)
        change_state(object, block_make_new);
}

typedef struct {
    GC_reachable_object_proc visit;
    void *data;
} enumeration;

static void enumerate_one(traced_slot slot, void *context)
{
    const enumeration *job = context;
    if (reads_as_marked(*slot_state(slot)))
        job->visit(slot_block(slot), slot_object_bytes(slot), job->data);
}

void GC_enumerate_reachable_objects_inner(GC_reachable_object_proc visit, void *data)
{
    pause_hold_spaces();
    spaces_visit_blocks(UINT32_MAX, BLOCK_OLD | BLOCK_MARKED, enumerate_one,
                        &(enumeration){visit, data});
    pause_release_spaces();
}

/* ---- What the compiler leaves on the stack, or does not */

void *GC_clear_stack(void *result)
{
    char stale[CLEARED_STACK];
    explicit_bzero(stale, sizeof stale);
    return result;
}

void GC_noop1(GC_word kept)
{
    keep_visible((void *)kept);
}
