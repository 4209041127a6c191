/* Depth-first order by a reservation stack: section 3.2 of Nakashima and Chikayama. The stack grows
 * down from the far end of to-space. An object is reserved only once, and is no smaller than its
 * reservation, so the stack never meets the copies.
 *
 * The links that wait for a reserved object form a chain from its type word. Each also keeps, in
 * its top bits, how far into the object it pointed. */
#include "alloc/sys/invariant.h"
#include "gc/compact/evacuate.h"

typedef struct __attribute__((may_alias)) {
    char *start;
    const roost_type *type;
} reservation;

static_assert(sizeof(reservation) <= BLOCK_ALIGNMENT, "no object is smaller");
static_assert(MOVABLE_MAX <= (size_t)1 << (64 - ADDRESS_BITS), "an offset fits above an address");

#define PER_PAGE (CLUSTER_PAGE_BYTES / sizeof(reservation))

static reservation *reservation_at(const to_space *to, size_t depth)
{
    const page *p = to->pages[to->page_count - 1 - depth / PER_PAGE].page;
    return (reservation *)page_span(p).end - 1 - depth % PER_PAGE;
}

/* Gives the stack's new depth. */
static size_t reserve(evacuation *e, size_t depth, pointer_field *link, original object)
{
    char **waiting = forwarding_word(object);
    if (*object.state != BLOCK_RESERVED) {
        *reservation_at(&e->to, depth++) = (reservation){object.start, *type_word(object.end)};
        block_reserve(object.state);
        *waiting = NULL;
    }
    uintptr_t offset = (uintptr_t)((char *)*link - object.start);
    *link = (void *)((uintptr_t)*waiting | offset << ADDRESS_BITS);
    *waiting = (char *)link;
    return depth;
}

static field_walk copy_reserved(evacuation *e, reservation reserved)
{
    original object;
    REQUIRE(original_find(reserved.start, &object));
    pointer_field *link = (pointer_field *)*forwarding_word(object);
    *type_word(object.end) = reserved.type;
    to_position copy = move_object(e, object);
    while (link) {
        uintptr_t held = (uintptr_t)*link;
        *link = copy.at + (held >> ADDRESS_BITS);
        link = (pointer_field *)(held % ((uintptr_t)1 << ADDRESS_BITS));
    }
    return fields_of_copy(copy, object);
}

/* From the last field to the first, which leaves the first child on top. */
static size_t reserve_children(evacuation *e, size_t depth, field_walk walk)
{
    if (!fields_remain(&walk))
        return depth;
    const roost_type *type = walk.type;
    size_t spare = (size_t)(walk.last - walk.element);
    for (size_t left = spare < type->stride ? 1 : spare / type->stride + 1; left-- > 0;) {
        for (size_t i = type->count; i-- > 0;) {
            pointer_field *link =
                (pointer_field *)(walk.element + left * type->stride + type->offsets[i]);
            original child;
            if (needs_copy(e, link, &child))
                depth = reserve(e, depth, link, child);
        }
    }
    return depth;
}

static void copy_depth_first(evacuation *e, pointer_field *link, original object)
{
    for (size_t depth = reserve(e, 0, link, object); depth > 0;) {
        depth--;
        depth = reserve_children(e, depth, copy_reserved(e, *reservation_at(&e->to, depth)));
    }
}

const copy_order order_dfs_reserve = {.copy = copy_depth_first};
