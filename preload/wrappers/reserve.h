/* A few calls of libc's grow an array under a lock that fork takes after our handler has locked the
 * heap. Which locks those are differs even between builds of one version of glibc. So the block is
 * allocated before such a call, and inside it the thread needs none of our locks. */
#pragma once

#include "alloc/sys/base.h"

typedef enum { FOR_REALLOC, FOR_MALLOC_TOO } reserve_use;

typedef struct {
    bool is_held; /* the thread is in such a call */
    reserve_use use;
    void *spare; /* until libc takes it */
    size_t size;
    void *outgrown; /* the block that the spare has replaced, which is not freed */
} reserve;

/* Not on the stack, since a signal handler may jump out of the call. */
extern INTERNAL THREAD_LOCAL reserve thread_reserve;

/* Sets aside room for an array of so many small entries, unless there is no other thread to fork.
 * Gives the reserve that the thread had before. Neither function changes errno. */
INTERNAL reserve reserve_begin(size_t entries, reserve_use use);

/* Frees the spare and the outgrown block, if they are still there. */
INTERNAL void reserve_end(reserve outer);

/* These give NULL if the request must be served in the ordinary way. */
INTERNAL void *reserve_allocate(size_t size);
INTERNAL void *reserve_resize(void *old, size_t old_size, size_t size);
