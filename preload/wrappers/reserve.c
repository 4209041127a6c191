/* One spare block is enough, since it is larger than the array will need during the call. */
#include "preload/wrappers/reserve.h"

#include <errno.h>
#include <string.h>
#include <sys/single_threaded.h>

#define BYTES_PER_ENTRY 128 /* glibc's have up to 40, and it allocates half as many again */
#define SPARE_ENTRIES   64  /* that other threads may add meanwhile */

/* Ours, even if the program has wrapped malloc and free. */
PUBLIC void *unwrapped_malloc(size_t size) __asm__("__libc_malloc");
PUBLIC void unwrapped_free(void *address) __asm__("__libc_free");

THREAD_LOCAL reserve thread_reserve;

reserve reserve_begin(size_t entries, reserve_use use)
{
    int saved = errno;
    reserve outer = thread_reserve;
    thread_reserve.is_held = false;
    size_t size = (entries + SPARE_ENTRIES) * BYTES_PER_ENTRY;
    void *spare = __libc_single_threaded ? NULL : unwrapped_malloc(size);
    thread_reserve = (reserve){.is_held = true, .use = use, .spare = spare, .size = size};
    errno = saved;
    return outer;
}

void reserve_end(reserve outer)
{
    reserve inner = thread_reserve;
    thread_reserve = outer;
    unwrapped_free(inner.spare);
    unwrapped_free(inner.outgrown);
}

static void *take_spare(size_t size)
{
    void *spare = size <= thread_reserve.size ? thread_reserve.spare : NULL;
    if (spare)
        thread_reserve.spare = NULL;
    return spare;
}

void *reserve_allocate(size_t size)
{
    return thread_reserve.use == FOR_MALLOC_TOO ? take_spare(size) : NULL;
}

void *reserve_resize(void *old, size_t old_size, size_t size)
{
    if (size <= old_size)
        return old_size < 2 * thread_reserve.size ? old : NULL; /* it may be the spare */
    void *spare = take_spare(size);
    if (!spare)
        return NULL;
    thread_reserve.outgrown = old;
    return memcpy(spare, old, old_size);
}
