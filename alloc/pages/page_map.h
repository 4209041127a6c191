/* Which page is this address in, if any? A two-level radix tree with an entry for each granule.
 * Readers take no lock; an entry is written only by the thread that holds its memory. */
#pragma once

#include "alloc/pages/page.h"

#define ADDRESS_BITS 48 /* the kernel maps nothing higher unless asked to */
#define LEAF_SHIFT   32 /* so the low half of an address indexes a leaf */
#define LEAF_ENTRIES ((size_t)1 << (LEAF_SHIFT - GRANULE_SHIFT))
#define ROOT_ENTRIES ((size_t)1 << (ADDRESS_BITS - LEAF_SHIFT))

typedef struct {
    _Atomic(page *) pages[LEAF_ENTRIES];
} page_map_leaf;

extern INTERNAL _Atomic(page_map_leaf *) page_map_root[ROOT_ENTRIES];

/* For an address known to have at most ADDRESS_BITS. */
ALWAYS_INLINE page *page_map_find_low(uintptr_t address)
{
    /* A new leaf is all zeros, so there is nothing to acquire with it. */
    page_map_leaf *leaf = LOAD_RELAXED(page_map_root[address >> LEAF_SHIFT]);
    if (unlikely(!leaf))
        return NULL;
    /* Acquire pairs with page_map_set. */
    return atomic_load_explicit(&leaf->pages[(uint32_t)address >> GRANULE_SHIFT],
                                memory_order_acquire);
}

/* Accepts any value. An untraced huge block is entered at its first granule alone. */
ALWAYS_INLINE page *page_map_find(uintptr_t address)
{
    return likely(address >> LEAF_SHIFT < ROOT_ENTRIES) ? page_map_find_low(address) : NULL;
}

/* Makes room for a range's entries, so that setting them cannot fail. */
bool page_map_cover(const char *start, size_t bytes);

/* Visits the leaves that hold a range's entries. */
void page_map_visit_leaves(span range, span_visitor *visit, void *context);

void page_map_set(const char *start, size_t bytes, page *p);

/* For a range whose start is learnt only when it is too late to fail: get leaves for its length
 * first, and hand them to page_map_cover_with, which uses each or disposes of it. */
page_map_leaf *page_map_new_leaves(size_t bytes);
void page_map_cover_with(const char *start, size_t bytes, page_map_leaf *leaves);
