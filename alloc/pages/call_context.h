/* Blocks that come from the same place in a program tend to be used in the same way. */
#pragma once

#include "alloc/sys/base.h"

#define CALL_CONTEXT_BITS  6
#define CALL_CONTEXT_SLOTS (1 << CALL_CONTEXT_BITS)

/* Stands for the place in the program that is allocating. */
extern INTERNAL THREAD_LOCAL uintptr_t thread_call_context;

/* For an entry point, on the way to its slow path. The depth of the stack tells apart the callers
 * of a wrapper such as xmalloc, and is measured from the thread's own storage to be the same in
 * all threads. */
#define NOTE_CALL_CONTEXT()                                                                        \
    (thread_call_context =                                                                         \
         (uintptr_t)__builtin_return_address(0) +                                                  \
         (((uintptr_t)__builtin_thread_pointer() - (uintptr_t)__builtin_dwarf_cfa()) << 40))

/* Scattered, so that it may be stored without looking like an address. */
static inline uintptr_t call_context(void)
{
    return thread_call_context * SCATTER;
}

/* Its place in a table of CALL_CONTEXT_SLOTS. */
static inline size_t call_context_slot(void)
{
    return call_context() >> (64 - CALL_CONTEXT_BITS);
}
