/* Whether new memory goes on huge pages. They make faults several times cheaper, but one touched
 * byte makes 2 MiB resident, so they are used only where the memory will be filled. */
#pragma once

#include "alloc/pages/region.h"
#include "alloc/sys/lock.h"

#define DENSE_BLOCK_MAX (8 * KIB) /* a larger block may have OS pages that are never touched */

typedef enum {
    FILL_UNLIKELY, /* one of a thread's first pages */
    FILL_CERTAIN,  /* small blocks for a busy thread, or a copy */
    FILL_UNKNOWN,  /* large blocks, which some programs hardly touch */
} fill_outlook;

/* Stands for the place in the program that is allocating. */
extern INTERNAL THREAD_LOCAL uintptr_t thread_call_context;

/* For an entry point, on the way to its slow path. The depth of the stack tells apart the callers
 * of a wrapper such as xmalloc, and is measured from the thread's own storage to be the same in
 * all threads. */
#define NOTE_CALL_CONTEXT()                                                                        \
    (thread_call_context =                                                                         \
         (uintptr_t)__builtin_return_address(0) +                                                  \
         (((uintptr_t)__builtin_thread_pointer() - (uintptr_t)__builtin_dwarf_cfa()) << 40))

bool huge_pages_are_wanted(size_t bytes, fill_outlook outlook);

/* Offers new memory of unknown outlook, on small pages, as a sample of what its context does. */
void huge_pages_sample(span fresh);

/* A huge block that is in use is its own sample. It needs its home's lock. */
bool huge_pages_suit_block(const region *r);

lock *huge_pages_lock(void);
