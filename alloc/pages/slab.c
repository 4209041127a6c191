/* A bump allocator over slabs. Each node has its own, so that a record lies beside its maker. */
#include "alloc/pages/slab.h"

#include <string.h>

#include "alloc/sys/vm.h"
#include "numa/topology.h"

#define FIRST_SLAB_SIZE (256 * KIB)
#define LAST_SLAB_SIZE  (4 * MIB)

typedef struct slab {
    _Alignas(CACHE_LINE) struct slab *older;
    size_t size;
} slab;

/* Not a span, whose end the collector would take for a pointer into the next mapping. */
typedef struct {
    slab *slab;
    size_t used;
} slab_cursor;

static struct {
    lock lock;
    _Atomic(slab *) newest;
    slab_cursor cursors[NODE_SLOTS];
    void *spares[SLAB_FREE_MAX / CACHE_LINE]; /* by size, linked through their first words */
} slabs;

static bool add_slab(slab_cursor *cursor)
{
    slab *older = slabs.newest;
    size_t size = older ? min_size(2 * older->size, LAST_SLAB_SIZE) : FIRST_SLAB_SIZE;
    slab *fresh = vm_map(size, 1);
    if (!fresh)
        return false;
    *fresh = (slab){.older = older, .size = size};
    slabs.newest = fresh;
    *cursor = (slab_cursor){fresh, sizeof *fresh};
    return true;
}

static void **spares_of(size_t size)
{
    return &slabs.spares[(size - 1) / CACHE_LINE];
}

void *slab_alloc(size_t size)
{
    size = round_up(size, CACHE_LINE);
    slab_cursor *cursor = &slabs.cursors[topology_slot_of(topology_current_node())];
    lock_acquire(&slabs.lock);
    void *taken = size <= SLAB_FREE_MAX ? *spares_of(size) : NULL;
    if (taken) {
        *spares_of(size) = *(void **)taken;
        memset(taken, 0, size);
    } else if ((cursor->slab && cursor->used + size <= cursor->slab->size) || add_slab(cursor)) {
        taken = (char *)cursor->slab + cursor->used;
        cursor->used += size;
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
