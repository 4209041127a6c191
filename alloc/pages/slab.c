/* A bump allocator over slabs. */
#include "alloc/pages/slab.h"

#include <string.h>

#include "alloc/sys/vm.h"

#define FIRST_SLAB_SIZE (256 * KIB)
#define LAST_SLAB_SIZE  (4 * MIB)

typedef struct slab {
    _Alignas(CACHE_LINE) struct slab *older;
    size_t size;
} slab;

static struct {
    lock lock;
    _Atomic(slab *) newest;
    size_t used;                              /* of the newest */
    void *spares[SLAB_FREE_MAX / CACHE_LINE]; /* by size, linked through their first words */
} slabs;

static bool add_slab(void)
{
    slab *older = slabs.newest;
    size_t size = older ? min_size(2 * older->size, LAST_SLAB_SIZE) : FIRST_SLAB_SIZE;
    slab *fresh = vm_map(size, 1);
    if (!fresh)
        return false;
    *fresh = (slab){.older = older, .size = size};
    slabs.newest = fresh;
    slabs.used = sizeof *fresh;
    return true;
}

static void **spares_of(size_t size)
{
    return &slabs.spares[(size - 1) / CACHE_LINE];
}

void *slab_alloc(size_t size)
{
    size = round_up(size, CACHE_LINE);
    lock_acquire(&slabs.lock);
    void *taken = size <= SLAB_FREE_MAX ? *spares_of(size) : NULL;
    if (taken) {
        *spares_of(size) = *(void **)taken;
        memset(taken, 0, size);
    } else if ((slabs.newest && slabs.used + size <= slabs.newest->size) || add_slab()) {
        taken = (char *)slabs.newest + slabs.used;
        slabs.used += size;
    }
    lock_release(&slabs.lock);
    return taken;
}

void slab_free(void *record, size_t size)
{
    lock_acquire(&slabs.lock);
    *(void **)record = *spares_of(size);
    *spares_of(size) = record;
    lock_release(&slabs.lock);
}

void slabs_visit(span_visitor *visit, void *context)
{
    for (slab *s = slabs.newest; s; s = s->older)
        visit((span){(char *)s, (char *)s + s->size}, context);
}

lock *slab_lock(void)
{
    return &slabs.lock;
}
