/* The functions of jemalloc 5 that are not in the C library, and the numbers that go with them. */
#pragma once

#include "alloc/sys/base.h"

/* The low bits of `flags` are the logarithm of an alignment. The high ones name a thread cache and
 * an arena, and change nothing here. */
#define FLAGS_ALIGNMENT 0x3f
#define FLAGS_ZERO      0x40

#define ARENAS_ALL 4096 /* in place of an arena's number */

typedef void stats_writer(void *context, const char *text);

PUBLIC void *mallocx(size_t size, int flags);
PUBLIC void *rallocx(void *old, size_t size, int flags);
PUBLIC size_t xallocx(void *address, size_t size, size_t extra, int flags);
PUBLIC size_t sallocx(const void *address, int flags);
PUBLIC void dallocx(void *address, int flags);
PUBLIC size_t nallocx(size_t size, int flags);

PUBLIC int mallctl(const char *name, void *old, size_t *old_size, void *new, size_t new_size);
PUBLIC int mallctlnametomib(const char *name, size_t *mib, size_t *depth);
PUBLIC int mallctlbymib(const size_t *mib, size_t depth, void *old, size_t *old_size, void *new,
                        size_t new_size);
PUBLIC void malloc_stats_print(stats_writer *write, void *context, const char *options);

/* Every block counts as arena 0's. */
static inline bool is_whole_heap(size_t arena)
{
    return arena == 0 || arena == ARENAS_ALL;
}

ALWAYS_INLINE size_t alignment_in(int flags)
{
    return flags & FLAGS_ALIGNMENT ? (size_t)1 << (flags & FLAGS_ALIGNMENT) : 0;
}
