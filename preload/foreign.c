/* Passes glibc's blocks back to glibc. */
#include "preload/foreign.h"

#include <dlfcn.h>
#include <errno.h>
#include <gnu/lib-names.h>
#include <malloc.h>

#include "alloc/sys/vm.h"
#include "alloc/thread/heap_walk.h"
#include "alloc/thread/misuse.h"

static struct {
    void *_Atomic free, *_Atomic realloc, *_Atomic usable_size;
    atomic_bool has_allocated;
} glibc;

static bool glibc_has_allocated(void)
{
    if (glibc.has_allocated)
        return true;
    int saved = errno;
    void *library = dlopen(LIBC_SO, RTLD_NOW | RTLD_NOLOAD);
    __typeof__(mallinfo2) *its_mallinfo = library ? dlsym(library, "mallinfo2") : NULL;
    if (its_mallinfo && its_mallinfo().arena + its_mallinfo().hblkhd > 0) {
        glibc.free = dlsym(library, "free");
        glibc.realloc = dlsym(library, "realloc");
        glibc.usable_size = dlsym(library, "malloc_usable_size");
        glibc.has_allocated = true;
    }
    errno = saved;
    return glibc.has_allocated;
}

static void require_glibc_block(char *address)
{
    span header = {address - 2 * sizeof(size_t), address};
    if (heap_maps_address(address) || !glibc_has_allocated() || !vm_is_readable(header))
        misuse_unknown_pointer(address);
}

void foreign_free(void *address)
{
    require_glibc_block(address);
    ((__typeof__(free) *)glibc.free)(address);
}

void *foreign_realloc(void *address, size_t size)
{
    require_glibc_block(address);
    return ((__typeof__(realloc) *)glibc.realloc)(address, size);
}

size_t foreign_usable_size(void *address)
{
    require_glibc_block(address);
    return ((__typeof__(malloc_usable_size) *)glibc.usable_size)(address);
}
