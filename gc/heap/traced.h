/* Each block of a traced page has a state in a side table. It is a byte, not a bit, so that
 * markers and free set it with a plain store. */
#pragma once

#include <string.h>

#include "alloc/pages/page_map.h"
#include "gc/heap/cluster_page.h"

enum {
    BLOCK_FREE = 0,
    BLOCK_NEW = 1,    /* allocated since the last collection */
    BLOCK_OLD = 2,    /* has survived one */
    BLOCK_MARKED = 4, /* until its page is swept */
    BLOCK_UNMARKED = BLOCK_NEW | BLOCK_OLD,
    BLOCK_DOOMED = BLOCK_UNMARKED, /* dead, and about to be freed by hand */
    BLOCK_AT_RISK = 8, /* only ever with BLOCK_OLD: a major collection has yet to reach it */
    BLOCK_CLAIMED = BLOCK_MARKED | 16, /* kept for a cursor; it may hold anything */
};

/* States are read eight at a time, so the table ends with this many that stay free. */
#define STATE_PADDING 8
#define EACH_BYTE     0x0101010101010101U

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

ALWAYS_INLINE uint8_t *slot_state(traced_slot slot)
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
static inline uint8_t traced_state_of(const void *address)
{
    traced_slot slot = traced_find(address);
    return slot.page ? *slot_state(slot) : BLOCK_FREE;
}

ALWAYS_INLINE uint64_t states_load(const uint8_t *states)
{
    uint64_t eight;
    memcpy(&eight, states, sizeof eight);
    return eight;
}

/* 1 in each byte whose block is not free. */
ALWAYS_INLINE uint64_t states_occupied(uint64_t eight)
{
    return (eight | eight >> 1 | eight >> 2) & EACH_BYTE;
}

/* 1 in each byte that has one of the bits, which are all below 16. */
ALWAYS_INLINE uint64_t states_having(uint64_t eight, uint8_t bits)
{
    return ((eight & bits * EACH_BYTE) + 15 * EACH_BYTE) >> 4 & EACH_BYTE;
}

/* A bit for each byte, all of which are 0 or 1. */
ALWAYS_INLINE uint64_t states_gather(uint64_t flags)
{
    return flags * 0x0102040810204080U >> 56;
}

/* A bit for each of up to 64 blocks that is not free, and perhaps for up to seven that follow. */
ALWAYS_INLINE uint64_t states_occupied_bits(const uint8_t *states, size_t count)
{
    uint64_t occupied = 0;
    for (size_t i = 0; i < count; i += 8)
        occupied |= states_gather(states_occupied(states_load(states + i))) << i;
    return occupied;
}

ALWAYS_INLINE size_t sum_of_bytes(uint64_t small_bytes)
{
    return small_bytes * EACH_BYTE >> 56;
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
