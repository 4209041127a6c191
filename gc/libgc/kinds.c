/* The client's own kinds and mark procedures, and gcj's. */
#include "gc/libgc/compat.h"

/* We keep no free lists. Inlined allocators that find these empty call the library. */
BULKY static void *no_free_lists[GC_FREE_LISTS];
void **const GC_objfreelist_ptr = no_free_lists;
void **const GC_aobjfreelist_ptr = no_free_lists;
void **const GC_uobjfreelist_ptr = no_free_lists;
void **const GC_auobjfreelist_ptr = no_free_lists;
GC_word GC_arrays;

unsigned kind_checked(int kind_index)
{
    if ((unsigned)kind_index >= kind_registry.kind_count)
        compat_abort("no such kind of object");
    return (unsigned)kind_index;
}

void **GC_new_free_list(void)
{
    compat_start();
    void **lists = metadata_alloc_zeroed(sizeof no_free_lists);
    if (!lists)
        GC_abort_on_oom();
    return lists;
}

unsigned GC_new_kind(void **free_lists, GC_word descriptor, int add_size, int cleared)
{
    (void)free_lists;
    collector_lock();
    int index =
        kind_add((kind){.descriptor = descriptor, .add_size = add_size, .cleared = cleared});
    collector_unlock();
    if (index < 0)
        compat_abort("too many kinds of object");
    return (unsigned)index;
}

unsigned GC_new_proc(mark_procedure *procedure)
{
    collector_lock();
    int index = kind_add_procedure(procedure);
    collector_unlock();
    if (index < 0)
        compat_abort("too many mark procedures");
    return (unsigned)index;
}

/* Our lock nests. */
SAME_AS(GC_new_free_list_inner, GC_new_free_list);
SAME_AS(GC_new_kind_inner, GC_new_kind);
SAME_AS(GC_new_proc_inner, GC_new_proc);

/* ---- gcj */

/* The second word behind the object's first, with the bias of two words. */
#define IN_VTABLE (-3 * sizeof(GC_word) | DESCRIPTOR_PER_OBJECT)

int GC_gcj_kind, GC_gcj_debug_kind;

static int new_gcj_kind(GC_word descriptor)
{
    return (int)(compat.ignores_gcj_layouts ? GC_new_kind(NULL, DESCRIPTOR_LENGTH, true, true)
                                            : GC_new_kind(NULL, descriptor, false, true));
}

void GC_init_gcj_malloc(int procedure_index, void *procedure)
{
    compat_start();
    if ((unsigned)procedure_index >= kind_registry.procedure_count)
        compat_abort("GC_init_gcj_malloc was given a bad index for its mark procedure");
    collector_lock();
    if (!GC_gcj_kind) {
        kind_registry.procedures[procedure_index] = (mark_procedure *)procedure;
        GC_gcj_debug_kind = new_gcj_kind(procedure_descriptor((unsigned)procedure_index, 1));
        GC_gcj_kind = new_gcj_kind(IN_VTABLE);
    }
    collector_unlock();
}

void *GC_gcj_malloc(size_t size, void *vtable)
{
    if (unlikely(!GC_gcj_kind))
        compat_abort("GC_gcj_malloc was called before GC_init_gcj_malloc");
    void **object = compat_allocate(size, (unsigned)GC_gcj_kind);
    if (likely(object))
        *object = vtable;
    return object;
}

SAME_AS(GC_gcj_malloc_ignore_off_page, GC_gcj_malloc);
