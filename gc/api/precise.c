/* The functions of roost.h for precise objects. */
#include "roost.h"

#include <errno.h>

#include "gc/compact/compact.h"
#include "gc/compact/type.h"
#include "gc/libgc/compat.h"
#include "gc/roots/pins.h"
#include "gc/threads/threads.h"

static void *fail_with(int error)
{
    errno = error;
    return NULL;
}

const roost_type *roost_type_new_named(const char *name, size_t size, const size_t *pointer_offsets,
                                       size_t count)
{
    if (!type_is_valid(size, pointer_offsets, count))
        return fail_with(EINVAL);
    compat_start();
    const roost_type *type =
        compact_start() ? type_create(name, size, pointer_offsets, count) : NULL;
    return type ?: fail_with(ENOMEM);
}

const roost_type *roost_type_new(size_t size, const size_t *pointer_offsets, size_t count)
{
    return roost_type_new_named(NULL, size, pointer_offsets, count);
}

NOINLINE static void *allocate_slowly(const roost_type *type, size_t size)
{
    char *b = gc_allocate_slowly(size, LOAD_RELAXED(precise_kind), TYPE_WORD, 0, ON_FAILURE_NULL);
    if (!b)
        return fail_with(ENOMEM);
    *type_word(b + page_map_find_low((uintptr_t)b)->block_size) = type;
    return b;
}

ALWAYS_INLINE void *allocate(const roost_type *type, size_t size)
{
    bool small = likely(size <= SMALL_MAX - TYPE_WORD);
    cursor *c = small ? gc_ready_cursor(LOAD_RELAXED(precise_kind), size + TYPE_WORD) : NULL;
    if (unlikely(!c))
        return allocate_slowly(type, size);
    char *b = cursor_pop(c);
    *type_word(b + c->block_size) = type;
    return b;
}

void *roost_new(const roost_type *type)
{
    return likely(type) ? allocate(type, type->size) : fail_with(EINVAL);
}

void *roost_new_array(const roost_type *element, size_t length)
{
    size_t size;
    if (!element || (element->count > 0 && element->size != element->stride && length > 1))
        return fail_with(EINVAL);
    if (__builtin_mul_overflow(element->size, length, &size))
        return fail_with(ENOMEM);
    return allocate(element, size);
}

/* A thread that handles collected objects must be one that collections stop. */
static void change_pins(void change(const void *), void *object)
{
    compat_start();
    thread_adopt();
    collector_lock();
    change(object);
    collector_unlock();
}

void roost_pin(void *object)
{
    change_pins(pins_add, object);
}

void roost_unpin(void *object)
{
    change_pins(pins_remove, object);
}

int roost_compact(roost_order order)
{
    compat_start();
    int error = compact_now(order);
    if (error)
        errno = error;
    return error ? -1 : 0;
}
