/* Every C function that hands out a block, behind one signature. */
#pragma once

#include <malloc.h>
#include <stdlib.h>

#include "tests/support/fresh.h"

#define PLAIN_ALLOCATORS   "malloc calloc realloc reallocarray valloc pvalloc"
#define ALIGNED_ALLOCATORS "aligned_alloc posix_memalign memalign"
#define ALLOCATORS         PLAIN_ALLOCATORS " " ALIGNED_ALLOCATORS

/* Gives NULL and errno on failure. Only ALIGNED_ALLOCATORS look at the alignment. */
void *allocate_with(const char *function, size_t alignment, size_t size);

#define assert_aligned(pointer, alignment) assert_int_equal((uintptr_t)(pointer) % (alignment), 0)

/* Asserts that each byte of a range has one value. */
void assert_filled(const void *start, int value, size_t size);
