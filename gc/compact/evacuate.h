/* What the copy orders share. One home's objects are copied at a time: they are from-space, and any
 * other object is to them as a pinned one is. */
#pragma once

#include "gc/compact/to_space.h"

#define PREFETCHED_FIELDS 4

typedef struct {
    to_space to;
    to_position scan;         /* of the queue, while that is open */
    pointer_field **frontier; /* the stack of cohc.c */
    size_t frontier_count;
    bool children_come_soon; /* after their parent, so it pays to fetch more of them ahead */
} evacuation;

/* An object of from-space. */
typedef struct {
    char *start, *end;
    const block_state *state;
} original;

/* `link` is a field that refers to an object yet to be copied. `copy` updates it, and may leave
 * what that object reaches to `drain`. */
typedef struct {
    void (*copy)(evacuation *e, pointer_field *link, original object);
    void (*drain)(evacuation *e); /* or NULL */
    size_t frontier_room;
    bool is_breadth_first; /* `copy` takes just the one object */
} copy_order;

extern INTERNAL const copy_order order_cchc, order_cc_cl, order_pc_cl, order_cohc, order_co_cl,
    order_dfs_link, order_dfs_reserve, order_bfs;

ALWAYS_INLINE char **forwarding_word(original object)
{
    return (char **)type_word(object.end);
}

/* The page of the precise block that holds an address, or NULL. */
ALWAYS_INLINE page *original_find(const void *address, original *out)
{
    page *p = address ? page_map_find((uintptr_t)address) : NULL;
    if (!p || !page_is_precise(p))
        return NULL;
    traced_slot slot = page_slot_of(p, (uintptr_t)address);
    char *start = slot_block(slot);
    *out = (original){start, start + slot_bytes(slot), slot_state(slot)};
    return p;
}

ALWAYS_INLINE char *address_in_copy(original object, const void *address)
{
    return *forwarding_word(object) + ((const char *)address - object.start);
}

/* It is marked, and perhaps reserved or scouted. */
ALWAYS_INLINE bool awaits_copy(block_state state)
{
    return (state & ~(BLOCK_RESERVED ^ BLOCK_SCOUTED)) == BLOCK_MARKED;
}

/* Whether the link refers to an object that is yet to be copied. If it refers to one that has been,
 * it is updated. */
ALWAYS_INLINE bool needs_copy(const evacuation *e, pointer_field *link, original *out)
{
    const page *p = original_find(*link, out);
    if (!p)
        return false;
    block_state state = *out->state;
    if (state == BLOCK_MOVED)
        *link = address_in_copy(*out, *link);
    return awaits_copy(state) && p->user->home == e->to.home;
}

/* In a scattered heap, an object's state is as likely to miss the cache as the object is. */
ALWAYS_INLINE void prefetch_state(const void *address)
{
    const page *p = address ? page_map_find((uintptr_t)address) : NULL;
    if (p && page_is_precise(p))
        __builtin_prefetch(&p->states[page_index_of(p, (uintptr_t)address)], 1);
}

/* Copies an object to the free pointer. Its children are fetched meanwhile. */
ALWAYS_INLINE to_position move_object(evacuation *e, original object)
{
    size_t bytes = (size_t)(object.end - object.start);
    field_walk walk = fields_of(object.start, object.end);
    for (int i = 0; i < PREFETCHED_FIELDS && fields_remain(&walk); i++) {
        char *child = *fields_take(&walk);
        __builtin_prefetch(child ?: object.start, 1);
        if (e->children_come_soon)
            prefetch_state(child);
    }
    to_position copy = to_space_claim(&e->to, bytes);
    for (size_t done = 0; done < bytes; done += BLOCK_ALIGNMENT)
        memcpy(make_visible(copy.at + done), object.start + done, BLOCK_ALIGNMENT);
    *forwarding_word(object) = copy.at;
    block_move_out(object.state);
    return copy;
}

ALWAYS_INLINE to_position move_through(evacuation *e, pointer_field *link, original object)
{
    to_position copy = move_object(e, object);
    *link = copy.at + ((char *)*link - object.start);
    return copy;
}

ALWAYS_INLINE field_walk fields_of_copy(to_position copy, original object)
{
    return fields_of(copy.at, copy.at + (object.end - object.start));
}

/* Hands `copy` each of the fields that refers to an object yet to be copied. */
ALWAYS_INLINE void copy_children(evacuation *e, field_walk walk,
                                 void (*copy)(evacuation *, pointer_field *, original))
{
    while (fields_remain(&walk)) {
        pointer_field *link = fields_take(&walk);
        original child;
        if (needs_copy(e, link, &child))
            copy(e, link, child);
    }
}

/* ---- Cheney's queue: the copies from a scan pointer up to the free one */

/* Does nothing if an earlier copy has opened it. */
ALWAYS_INLINE void queue_open(evacuation *e, to_position first)
{
    if (!e->scan.at)
        e->scan = first;
}

ALWAYS_INLINE void queue_drain(evacuation *e, void (*copy)(evacuation *, pointer_field *, original))
{
    to_position scan = e->scan;
    for (char *end; scan.at && (end = to_space_scan(&e->to, &scan)); scan.at = end)
        copy_children(e, fields_of(scan.at, end), copy);
    e->scan.at = NULL;
}
