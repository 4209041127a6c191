/* Finding a traced block, and its state, from an address. */
#pragma once

#include <string.h>

#include "alloc/pages/page_map.h"
#include "gc/heap/block_state.h"
#include "gc/heap/cluster_page.h"

/* A place in a traced page, which may be free. `page` is NULL for any other address. */
typedef struct {
    page *page;
    size_t index;
} traced_slot;

/* The slack after a page's last block gives a slot that is always free. */
ALWAYS_INLINE traced_slot page_slot_of(page *p, uintptr_t address)
{
    size_t index = page_index_of(p, address);
    return (traced_slot){p, unlikely(page_is_cluster(p)) ? cluster_first_slot(p, index) : index};
}

ALWAYS_INLINE traced_slot traced_find(const void *address)
{
    page *p = page_map_find((uintptr_t)address);
    if (!p || !p->traced)
        return (traced_slot){0};
    traced_slot slot = page_slot_of(p, (uintptr_t)address);
    return slot.index < p->capacity ? slot : (traced_slot){0};
}

ALWAYS_INLINE const block_state *slot_state(traced_slot slot)
{
    return &slot.page->states[slot.index];
}

ALWAYS_INLINE char *slot_block(traced_slot slot)
{
    return page_block(slot.page, slot.index);
}

ALWAYS_INLINE size_t slot_bytes(traced_slot slot)
{
    return unlikely(page_is_cluster(slot.page)) ? cluster_object_bytes(slot.page, slot.index)
                                                : slot.page->block_size;
}

/* A cluster page's own leaves out the length. */
ALWAYS_INLINE uintptr_t slot_descriptor(traced_slot slot)
{
    uintptr_t descriptor = slot.page->descriptor;
    return unlikely(page_is_cluster(slot.page)) && descriptor ? descriptor + slot_bytes(slot)
                                                              : descriptor;
}

/* BLOCK_FREE for an address that is in no traced block. */
static inline block_state traced_state_of(const void *address)
{
    traced_slot slot = traced_find(address);
    return slot.page ? *slot_state(slot) : BLOCK_FREE;
}

/* Keeps a block's address in a register or on the stack up to here, where a collection finds it. */
ALWAYS_INLINE void keep_visible(const void *address)
{
    __asm__ volatile("" : : "r"(address) : "memory");
}

/* The same from here on: the compiler can no longer recompute the address from anything else. */
ALWAYS_INLINE void *make_visible(void *address)
{
    __asm__ volatile("" : "+r"(address) : : "memory");
    return address;
}

/* For a few words, a call to memset costs more than the stores. */
ALWAYS_INLINE void *traced_clear(char *b, size_t block_size)
{
    if (block_size > 16 * BLOCK_ALIGNMENT)
        return memset(b, 0, block_size);
    char *at = b;
    do
        memset(make_visible(at), 0, BLOCK_ALIGNMENT);
    while ((at += BLOCK_ALIGNMENT) < b + block_size);
    return b;
}
