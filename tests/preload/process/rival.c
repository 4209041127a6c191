/* Another allocator, with a function of its own beside the standard ones. It never reuses a block,
 * and puts before each what glibc would take for its own header. */
#include <stdlib.h>
#include <string.h>

static _Alignas(4096) char arena[1 << 22];
static size_t used = 16, freed;

void *rival_allocate(size_t size)
{
    size_t *b = (size_t *)(arena + used);
    size_t length = (size + 47) & ~(size_t)15;
    used += length;
    b[-1] = b[length / sizeof *b - 1] = length | 1;
    return b;
}

size_t rival_blocks_freed(void)
{
    return freed;
}

void *malloc(size_t size)
{
    return rival_allocate(size);
}

void free(void *address)
{
    if (address && (size_t)((char *)address - arena) >= sizeof arena)
        abort();
    freed += address != NULL;
}

size_t malloc_usable_size(void *address)
{
    return ((size_t *)address)[-1] - 17;
}

void *realloc(void *old, size_t size)
{
    size_t kept = old ? malloc_usable_size(old) : 0;
    freed += old != NULL;
    return memcpy(rival_allocate(size), old ? old : arena, kept < size ? kept : size);
}
