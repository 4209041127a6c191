/* malloc, free, calloc and realloc. */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/sys/vm.h"
#include "alloc/thread/placed.h"
#include "gc/heap/reclaimed.h"
#include "gc/heap/traced.h"
#include "gc/libgc/abi.h"
#include "preload/dispatch.h"
#include "preload/wrappers/reserve.h"
#include "roost.h"

NOINLINE static void *allocate_from_reserve(size_t size)
{
    return reserve_allocate(size) ?: dispatch_allocate(size, 0, UNCLEARED);
}

FAST_PATH PUBLIC void *malloc(size_t size)
{
    void *b = try_fast_allocate(size);
    if (likely(b))
        return b;
    return unlikely(thread_reserve.is_held) ? allocate_from_reserve(size)
                                            : dispatch_allocate(size, 0, UNCLEARED);
}

FAST_PATH PUBLIC void free(void *address)
{
    fast_free(address);
}

void our_free(void *address) __attribute__((alias("free")));

/* An overflowing product becomes a size that nothing can satisfy. */
ALWAYS_INLINE size_t array_size(size_t count, size_t size)
{
    size_t total;
    return unlikely(__builtin_mul_overflow(count, size, &total)) ? SIZE_MAX : total;
}

FAST_PATH PUBLIC void *calloc(size_t count, size_t size)
{
    size_t total = array_size(count, size);
    void *b = try_fast_allocate(total);
    return likely(b) ? memset(b, 0, total) : dispatch_allocate(total, 0, ZEROED);
}

/* A new traced block is zero already, and what the program never touched should stay so. */
NOINLINE static void copy_large_block(char *to, const char *from, size_t size)
{
    enum { PIECE = 4096 };
    size_t done = 0;
    for (bool is_zeroed = page_map_find_low((uintptr_t)to)->traced;
         is_zeroed && done + PIECE <= size; done += PIECE)
        if (from[done] != 0 || memcmp(from + done, from + done + 1, PIECE - 1) != 0)
            memcpy(to + done, from + done, PIECE);
    memcpy(to + done, from + done, size - done);
}

/* A long block is untouched beyond the huge page in which the copy ends. */
static bool copy_fills(size_t copied, size_t size)
{
    return copied >= size / 2 && copied >= EXTENT_SIZE;
}

static void *move_block(page *p, void *old, size_t size)
{
    size_t roomy = alloc_size_for_growth(usable_size(p), size);
    void *moved = try_fast_allocate(roomy);
    if (unlikely(!moved)) {
        int saved = errno;
        moved = dispatch_allocate(roomy, 0,
                                  copy_fills(usable_size(p), roomy) ? OVERWRITTEN : UNCLEARED);
        if (!moved && roomy > size)
            moved = dispatch_allocate(size, 0, UNCLEARED);
        if (!moved && size > usable_size(p))
            return NULL;
        errno = saved;
        if (!moved)
            return old; /* shrinking never fails */
    }
    size_t kept = min_size(size, usable_size(p));
    if (unlikely(kept > SMALL_MAX))
        copy_large_block(moved, old, kept);
    else
        memcpy(moved, old, kept);
    fast_free_in(p, old);
    return moved;
}

/* Its copy must be traced even if malloc's blocks are not, or its referents would move unseen. */
static void *resize_precise(void *old, size_t size)
{
    void *moved = GC_realloc(old, size);
    if (!moved)
        errno = ENOMEM;
    return moved;
}

NOINLINE static void *resize_traced(page *p, void *old, size_t size)
{
    if (unlikely(page_is_precise(p)))
        return resize_precise(old, size);
    if (unlikely(SLOW_PATH(before_resize)))
        SLOW_PATH(before_resize)(old, p);
    if (unlikely(p->states[page_index_of(p, (uintptr_t)old)] == BLOCK_FREE))
        reclaimed_refuse_free_block(old);
    void *(*resize)(page *, size_t) =
        p->size_class == CLASS_LARGE ? SLOW_PATH(resize_traced) : NULL;
    void *uncopied = resize ? resize(p, size) : NULL;
    if (!uncopied && alloc_still_fits(usable_size(p), size))
        uncopied = old;
    void *b = uncopied ?: move_block(p, old, size);
    void (*note_size)(void *, size_t) = uncopied ? SLOW_PATH(note_kept) : SLOW_PATH(note_moved);
    if (b && note_size)
        note_size(b, size);
    return b;
}

FAST_PATH PUBLIC void *realloc(void *old, size_t size)
{
    if (!old)
        return fast_allocate(size);
    page *p = page_map_find((uintptr_t)old);
    if (unlikely(size == 0)) {
        fast_free_in(p, old);
        return NULL;
    }
    if (unlikely(!p))
        return SLOW_PATH(resize_foreign)(old, size);
    if (unlikely(!page_is_block_start(p, old)))
        misuse_interior_pointer(old);
    void *reserved =
        unlikely(thread_reserve.is_held) ? reserve_resize(old, usable_size(p), size) : NULL;
    if (unlikely(reserved))
        return reserved;
    if (unlikely(p->traced))
        return resize_traced(p, old, size);
    if (unlikely(p->size_class == CLASS_LARGE)) {
        void *resized = SLOW_PATH(resize_large)(p, size);
        if (resized)
            return resized;
    } else if (unlikely(block_is_sealed(p, old))) {
        misuse_double_free(old);
    } else if (alloc_still_fits(usable_size(p), size)) {
        return old;
    }
    return move_block(p, old, size);
}

PUBLIC void *reallocarray(void *old, size_t count, size_t size)
{
    return realloc(old, array_size(count, size));
}

PUBLIC size_t malloc_usable_size(void *address)
{
    const page *p = page_map_find((uintptr_t)address);
    if (likely(p))
        return unlikely(page_is_precise(p)) ? GC_size(address) : usable_size(p);
    return address ? SLOW_PATH(measure_foreign)(address) : 0;
}

/* C23's sized frees. The page knows the size already. */
PUBLIC void free_sized(void *address, size_t size);
PUBLIC void free_sized(void *address, size_t size)
{
    (void)size;
    free(address);
}

PUBLIC void free_aligned_sized(void *address, size_t alignment, size_t size);
PUBLIC void free_aligned_sized(void *address, size_t alignment, size_t size)
{
    (void)alignment;
    free_sized(address, size);
}

void *roost_malloc_on_node(size_t size, int node)
{
    bool usable = alloc_may_use_node(node);
    void *b = usable ? alloc_on_node(size, 0, node) : NULL;
    if (!b)
        errno = usable ? ENOMEM : EINVAL;
    return b;
}

ALIAS(__libc_malloc, malloc);
ALIAS(__libc_free, free);
ALIAS(__libc_calloc, calloc);
ALIAS(__libc_realloc, realloc);
ALIAS(__libc_reallocarray, reallocarray);
ALIAS(cfree, free);
