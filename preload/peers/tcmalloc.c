/* The tc_ functions of gperftools, which are the standard ones and C++'s under other names. */
#include <malloc.h>
#include <stdlib.h>

#include "preload/peers/blocks.h"
#include "preload/peers/jemalloc.h"

#define INTERFACE_MAJOR 2
#define INTERFACE_MINOR 16

#pragma GCC diagnostic ignored "-Wdeprecated-declarations" /* mallinfo */

/* MariaDB shows this as the name of its allocator. */
PUBLIC const char *tc_version(int *major, int *minor, const char **patch)
{
    if (major)
        *major = INTERFACE_MAJOR;
    if (minor)
        *minor = INTERFACE_MINOR;
    if (patch)
        *patch = "";
    return route_of(TCMALLOC) == ROUTE_FOREIGN ? "system" : "Roost " ROOST_VERSION;
}

/* ---- C++'s operators. When there is no memory, the operator itself runs the handler, and throws.
 */

typedef const void *nothrow_tag;
typedef void *any_new(size_t size, uintptr_t second, nothrow_tag third);

#define OPERATOR(symbol) ROUTED_AS(TCMALLOC, any_new, #symbol)

PUBLIC void *tc_new(size_t size)
{
    return peer_fast_allocate(TCMALLOC, size) ?: OPERATOR(_Znwm)(size, 0, NULL);
}

PUBLIC void *tc_new_nothrow(size_t size, nothrow_tag tag)
{
    void *b = peer_fast_allocate(TCMALLOC, size);
    return b ?: OPERATOR(_ZnwmRKSt9nothrow_t)(size, (uintptr_t)tag, NULL);
}

static void *try_aligned(size_t size, size_t alignment)
{
    return is_power_of_two(alignment) ? peer_allocate(TCMALLOC, size, alignment, UNCLEARED) : NULL;
}

PUBLIC void *tc_new_aligned(size_t size, size_t alignment)
{
    return try_aligned(size, alignment) ?: OPERATOR(_ZnwmSt11align_val_t)(size, alignment, NULL);
}

PUBLIC void *tc_new_aligned_nothrow(size_t size, size_t alignment, nothrow_tag tag)
{
    void *b = try_aligned(size, alignment);
    return b ?: OPERATOR(_ZnwmSt11align_val_tRKSt9nothrow_t)(size, alignment, tag);
}

ALIAS(tc_newarray, tc_new);
ALIAS(tc_newarray_nothrow, tc_new_nothrow);
ALIAS(tc_newarray_aligned, tc_new_aligned);
ALIAS(tc_newarray_aligned_nothrow, tc_new_aligned_nothrow);

/* ---- malloc and free */

/* Whether tc_malloc runs C++'s handler before it fails. */
static atomic_int new_mode;

PUBLIC int tc_set_new_mode(int mode)
{
    return atomic_exchange(&new_mode, mode);
}

PUBLIC int tc_query_new_mode(void)
{
    return new_mode;
}

PUBLIC void *tc_malloc_skip_new_handler(size_t size)
{
    return peer_fast_allocate(TCMALLOC, size);
}

/* The operator may call a malloc of the program's, which is built on this one. */
NOINLINE static void *allocate_slowly(size_t size)
{
    static THREAD_LOCAL volatile bool is_in_operator;
    void *b = peer_fast_allocate(TCMALLOC, size);
    if (b || !new_mode || is_in_operator)
        return b;
    is_in_operator = true;
    b = tc_new_nothrow(size, &new_mode); /* the tag is never read */
    is_in_operator = false;
    return block_or_enomem(b);
}

PUBLIC void *tc_malloc(size_t size)
{
    void *b = route_is_direct(TCMALLOC) ? try_fast_allocate(size) : NULL;
    return likely(b) ? b : allocate_slowly(size);
}

PUBLIC void tc_free(void *address)
{
    peer_free(TCMALLOC, address);
}

/* The page knows the size and the alignment already. */
ALIAS(tc_cfree, tc_free);
ALIAS(tc_free_sized, tc_free);
ALIAS(tc_delete, tc_free);
ALIAS(tc_delete_sized, tc_free);
ALIAS(tc_delete_nothrow, tc_free);
ALIAS(tc_delete_aligned, tc_free);
ALIAS(tc_delete_sized_aligned, tc_free);
ALIAS(tc_delete_aligned_nothrow, tc_free);
ALIAS(tc_deletearray, tc_free);
ALIAS(tc_deletearray_sized, tc_free);
ALIAS(tc_deletearray_nothrow, tc_free);
ALIAS(tc_deletearray_aligned, tc_free);
ALIAS(tc_deletearray_sized_aligned, tc_free);
ALIAS(tc_deletearray_aligned_nothrow, tc_free);

PUBLIC size_t tc_malloc_size(void *address)
{
    return peer_size_of(TCMALLOC, address);
}

PUBLIC size_t tc_nallocx(size_t size, int flags)
{
    return peer_size_for(TCMALLOC, size, alignment_in(flags));
}

/* ---- The rest. The parameters and arguments are lists in brackets. */

/* NOLINTBEGIN(bugprone-macro-parentheses): it makes a definition */
#define RENAMED(type, function, parameters, arguments)                                             \
    PUBLIC type tc_##function parameters                                                           \
    {                                                                                              \
        return ROUTED(TCMALLOC, function) arguments;                                               \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

/* clang-format off */
RENAMED(void *, calloc, (size_t count, size_t size), (count, size))
RENAMED(void *, realloc, (void *old, size_t size), (old, size))
RENAMED(void *, memalign, (size_t alignment, size_t size), (alignment, size))
RENAMED(int, posix_memalign, (void **out, size_t alignment, size_t size), (out, alignment, size))
RENAMED(void *, valloc, (size_t size), (size))
RENAMED(void *, pvalloc, (size_t size), (size))
RENAMED(int, mallopt, (int parameter, int value), (parameter, value))
RENAMED(struct mallinfo, mallinfo, (void), ())
RENAMED(struct mallinfo2, mallinfo2, (void), ())
RENAMED(void, malloc_stats, (void), ())
/* clang-format on */
