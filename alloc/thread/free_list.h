/* The two words of a free block, which expose misuse. The link is disguised, so that one which the
 * program has written over is no address. The seal tells free that the block is free already,
 * whichever list or outbox has it. Nothing else reads the seal: glibc lets a program write there
 * after free, and so must we. */
#pragma once

#include "alloc/pages/page_map.h"

/* Set before the first block is handed out. */
extern INTERNAL uintptr_t free_list_key;

void free_list_choose_key(void);

/* False for NULL too. */
ALWAYS_INLINE bool could_be_block(const block *b)
{
    const uintptr_t address_bits = ((uintptr_t)1 << ADDRESS_BITS) - BLOCK_ALIGNMENT;
    return (((uintptr_t)b - BLOCK_ALIGNMENT) & ~address_bits) == 0;
}

ALWAYS_INLINE block *block_next(const block *b)
{
    return (block *)(b->link ^ free_list_key);
}

/* It depends on the address, so that a copy of stale memory is not taken for a free block. */
ALWAYS_INLINE uintptr_t seal_for(const block *b)
{
    return (uintptr_t)b + free_list_key;
}

ALWAYS_INLINE bool block_is_sealed(const block *b)
{
    return b->seal == seal_for(b);
}

ALWAYS_INLINE void block_seal(block *b)
{
    b->seal = seal_for(b);
}

/* Seals it too. */
ALWAYS_INLINE void block_link(block *b, block *next)
{
    *b = (block){(uintptr_t)next ^ free_list_key, seal_for(b)};
}
