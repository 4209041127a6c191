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

THREAD_LOCAL reserve *thread_reserve;

void reserve_begin(reserve *r, size_t entries)
{
    int saved = errno;
    r->outer = thread_reserve;
    thread_reserve = NULL;
    r->size = (entries + SPARE_ENTRIES) * BYTES_PER_ENTRY;
    r->spare = __libc_single_threaded ? NULL : unwrapped_malloc(r->size);
    thread_reserve = r;
    errno = saved;
}

void reserve_end(reserve *r)
{
    thread_reserve = r->outer;
    unwrapped_free(r->spare);
    unwrapped_free(r->outgrown);
}

static void *take_spare(reserve *r, size_t size)
{
    void *spare = size <= r->size ? r->spare : NULL;
    if (spare)
        r->spare = NULL;
    return spare;
}

void *reserve_allocate(size_t size)
{
    return thread_reserve->serves_malloc ? take_spare(thread_reserve, size) : NULL;
}

void *reserve_resize(void *old, size_t old_size, size_t size)
{
    if (size <= old_size)
        return old;
    void *spare = take_spare(thread_reserve, size);
    if (!spare)
        return NULL;
    thread_reserve->outgrown = old;
    return memcpy(spare, old, old_size);
}
