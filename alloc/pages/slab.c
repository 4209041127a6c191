/* A bump allocator over slabs. */
#include "alloc/pages/slab.h"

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
    size_t used; /* of the newest */
} meta;

static bool add_slab(void)
{
    slab *older = meta.newest;
    size_t size = older ? min_size(2 * older->size, LAST_SLAB_SIZE) : FIRST_SLAB_SIZE;
    slab *fresh = vm_map(size, 1);
    if (!fresh)
        return false;
    *fresh = (slab){.older = older, .size = size};
    meta.newest = fresh;
    meta.used = sizeof *fresh;
    return true;
}

void *meta_alloc(size_t size)
{
    size = round_up(size, CACHE_LINE);
    char *record = NULL;
    lock_acquire(&meta.lock);
    if ((meta.newest && meta.used + size <= meta.newest->size) || add_slab()) {
        record = (char *)meta.newest + meta.used;
        meta.used += size;
    }
    lock_release(&meta.lock);
    return record;
}

void meta_visit_slabs(span_visitor *visit, void *context)
{
    for (slab *s = meta.newest; s; s = s->older)
        visit((span){(char *)s, (char *)s + s->size}, context);
}

lock *meta_lock(void)
{
    return &meta.lock;
}
