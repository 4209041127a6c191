/* Checks on the pointers that a program makes and stores. */
#include "gc/libgc/compat.h"

static void abort_at_stray(void *pointer, void *other)
{
    GC_err_printf("roost: %p and %p are not in the same object\n", pointer, other);
    compat_abort("GC_same_obj failed");
}

static void abort_at_displacement(void *pointer)
{
    GC_err_printf("roost: %p would not keep its object alive\n", pointer);
    compat_abort("GC_is_valid_displacement failed");
}

static void abort_at_invisible(void *field)
{
    GC_err_printf("roost: a pointer stored at %p would not be seen\n", field);
    compat_abort("GC_is_visible failed");
}

void (*GC_same_obj_print_proc)(void *pointer, void *other) = abort_at_stray;
void (*GC_is_valid_displacement_print_proc)(void *pointer) = abort_at_displacement;
void (*GC_is_visible_print_proc)(void *field) = abort_at_invisible;

void *GC_same_obj(void *pointer, void *other)
{
    if (GC_base(pointer) != GC_base(other))
        GC_same_obj_print_proc(pointer, other);
    return pointer;
}

void *GC_pre_incr(void **pointer, ptrdiff_t bytes)
{
    return *pointer = GC_is_valid_displacement(GC_same_obj((char *)*pointer + bytes, *pointer));
}

void *GC_post_incr(void **pointer, ptrdiff_t bytes)
{
    void *before = *pointer;
    GC_pre_incr(pointer, bytes);
    return before;
}

void *GC_is_valid_displacement(void *pointer)
{
    char *b = GC_base(pointer);
    size_t offset = b && compat.bases_only ? (size_t)((char *)pointer - b) : 0;
    if (!displacement_set_has(&compat.displacements, offset))
        GC_is_valid_displacement_print_proc(pointer);
    return pointer;
}

/* Outside the heap, any word may be on some thread's stack or be pushed by the client. */
void *GC_is_visible(void *field)
{
    const page *p = traced_find(field).page;
    if ((uintptr_t)field % sizeof field || (p && !p->descriptor))
        GC_is_visible_print_proc(field);
    return field;
}

void GC_debug_ptr_store_and_dirty(void *field, const void *pointer)
{
    GC_ptr_store_and_dirty(GC_is_visible(field), GC_is_valid_displacement((void *)pointer));
}
