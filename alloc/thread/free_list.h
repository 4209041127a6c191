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

/* Seals stay behind in a page that is released, where the next user may copy them about as
 * uninitialised bytes. So each new page has a key of its own, made from the heap's previous one. */
uintptr_t seal_key_after(uintptr_t previous, const void *heap);

ALWAYS_INLINE uintptr_t seal_for(const page *p, const block *b)
{
    return (uintptr_t)b + p->seal_key;
}

ALWAYS_INLINE bool block_is_sealed(const page *p, const block *b)
{
    return b->seal == seal_for(p, b);
}

/* Seals it too. */
ALWAYS_INLINE void block_link(const page *p, block *b, block *next)
{
    *b = (block){(uintptr_t)next ^ free_list_key, seal_for(p, b)};
}
