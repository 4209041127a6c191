/* The allocation functions that take an alignment. */
#include <errno.h>
#include <gnu/libc-version.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/sys/vm.h"
#include "preload/dispatch.h"

/* Like glibc's, it rounds an alignment up to a power of two. */
static void *allocate_aligned(size_t alignment, size_t size)
{
    if (alignment <= BLOCK_ALIGNMENT)
        return fast_allocate(size);
    if (alignment > SIZE_MAX / 2 + 1) {
        errno = EINVAL;
        return NULL;
    }
    return dispatch_allocate(size, (size_t)2 << (63 - __builtin_clzll(alignment - 1)), UNCLEARED);
}

PUBLIC void *memalign(size_t alignment, size_t size)
{
    return allocate_aligned(alignment, size);
}

/* Since 2.38, glibc's refuses an alignment that is no power of two. */
__attribute__((cold)) static bool glibc_refuses_bad_alignment(void)
{
    return strverscmp(gnu_get_libc_version(), "2.38") >= 0;
}

PUBLIC void *aligned_alloc(size_t alignment, size_t size)
{
    if (unlikely(!is_power_of_two(alignment)) && glibc_refuses_bad_alignment()) {
        errno = EINVAL;
        return NULL;
    }
    return allocate_aligned(alignment, size);
}

PUBLIC int posix_memalign(void **out, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;
    void *b = allocate_aligned(alignment, size);
    if (!b)
        return ENOMEM;
    *out = b;
    return 0;
}

PUBLIC void *valloc(size_t size)
{
    return allocate_aligned(vm_page_size(), size);
}

PUBLIC void *pvalloc(size_t size)
{
    size_t whole_pages = round_up(size, vm_page_size());
    return allocate_aligned(vm_page_size(), max_size(size, whole_pages));
}

ALIAS(__libc_memalign, memalign);
ALIAS(__libc_valloc, valloc);
ALIAS(__libc_pvalloc, pvalloc);
