/* A few calls of libc's grow an array under a lock that fork takes after our handler has locked the
 * heap. Which locks those are differs even between builds of one version of glibc. So the block is
 * allocated before such a call, and inside it the thread needs none of our locks. */
#pragma once

#include "alloc/sys/base.h"

typedef struct reserve {
    struct reserve *outer;
    void *spare; /* until libc takes it */
    size_t size;
    void *outgrown;     /* the block that the spare has replaced, which is not freed */
    bool serves_malloc; /* otherwise only realloc may take the spare */
} reserve;

/* Set while the thread is in such a call. */
extern INTERNAL THREAD_LOCAL reserve *thread_reserve;

/* Sets aside room for an array of so many small entries, unless there is no other thread to fork.
 * Neither function changes errno. */
INTERNAL void reserve_begin(reserve *r, size_t entries);

/* Frees the spare and the outgrown block, if they are still there. */
INTERNAL void reserve_end(reserve *r);

/* These give NULL if the request must be served in the ordinary way. */
INTERNAL void *reserve_allocate(size_t size);
INTERNAL void *reserve_resize(void *old, size_t old_size, size_t size);
