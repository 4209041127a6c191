/* Calls the allocation functions by name, without dlsym, which could itself allocate. */
#include "tests/preload/support/entry_points.h"

#include <err.h>
#include <errno.h>
#include <string.h>

void *allocate_with(const char *function, size_t alignment, size_t size)
{
    if (variant_is(function, "malloc"))
        return malloc(size);
    if (variant_is(function, "calloc"))
        return calloc(1, size);
    if (variant_is(function, "realloc"))
        return realloc(NULL, size);
    if (variant_is(function, "reallocarray"))
        return reallocarray(NULL, size, 1);
    if (variant_is(function, "valloc"))
        return valloc(size);
    if (variant_is(function, "pvalloc"))
        return pvalloc(size);
    if (variant_is(function, "aligned_alloc"))
        return aligned_alloc(alignment, size);
    if (variant_is(function, "memalign"))
        return memalign(alignment, size);
    if (!variant_is(function, "posix_memalign"))
        errx(2, "%s is not an allocation function", function);
    void *result = NULL;
    errno = posix_memalign(&result, alignment, size);
    return result;
}

void assert_filled(const void *start, int value, size_t size)
{
    const unsigned char *bytes = start;
    assert_non_null(bytes);
    assert_int_equal(bytes[0], value);
    assert_true(memcmp(bytes, bytes + 1, size - 1) == 0);
}
