/* Size classes: steps of 16 bytes up to 256, then about eight to each doubling up to 64 KiB. */
#pragma once

#include "alloc/sys/base.h"

/* Pages are made of whole granules. */
#define GRANULE_SHIFT 14
#define GRANULE_SIZE  ((size_t)1 << GRANULE_SHIFT)

#define BLOCK_ALIGNMENT ((size_t)16)
#define SMALL_MAX       (64 * KIB)
#define LONG_PAGE       (128 * KIB) /* only the largest classes may have longer ones; see holes.h */
#define CLASS_LARGE     0           /* a page that is one block */
#define CLASS_COUNT     93

extern INTERNAL const uint8_t class_by_steps[SMALL_MAX / BLOCK_ALIGNMENT + 1];
extern INTERNAL const uint32_t class_sizes[CLASS_COUNT];

/* For sizes up to SMALL_MAX. */
ALWAYS_INLINE size_t class_of(size_t size)
{
    return class_by_steps[(size + BLOCK_ALIGNMENT - 1) / BLOCK_ALIGNMENT];
}

/* The smallest class whose blocks all have the alignment, or CLASS_LARGE. */
size_t class_of_aligned(size_t size, size_t alignment);

/* The bytes in a page of the class: at least `wanted`, with little left over. */
size_t class_page_bytes(size_t size_class, size_t wanted);
