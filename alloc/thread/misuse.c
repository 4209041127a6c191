/* The one line that says why. */
#include "alloc/thread/misuse.h"

#include "alloc/sys/output.h"

void misuse_double_free(const void *address)
{
    output_fatal("double free of %p", address);
}

void misuse_write_after_free(size_t size)
{
    output_fatal("corrupt free list: a block of %zu bytes was written to after free, "
                 "or its neighbour overflowed",
                 size);
}

void misuse_interior_pointer(const void *address)
{
    output_fatal("invalid pointer %p: it is inside a block, not at its start", address);
}

void misuse_unknown_pointer(const void *address)
{
    output_fatal("invalid pointer %p: not from malloc, or a double free", address);
}
