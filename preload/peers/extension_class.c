/* The object that MallocExtension::instance() gives, laid out by the Itanium C++ ABI so that we
 * need no C++ runtime. gperftools only ever adds methods at the end, and 2.10 to 2.16 have the
 * same. */
#include "preload/dispatch.h"
#include "preload/peers/extension.h"
#include "preload/peers/route.h"

typedef enum {
    OFFSET_TO_TOP,
    TYPE_INFO,
    DESTROY, /* an object points here */
    DESTROY_AND_DELETE,
    VERIFY_ALL_MEMORY,
    VERIFY_NEW_MEMORY,
    VERIFY_ARRAY_NEW_MEMORY,
    VERIFY_MALLOC_MEMORY,
    MALLOC_MEMORY_STATS,
    GET_STATS,
    GET_HEAP_SAMPLE,
    GET_HEAP_GROWTH_STACKS,
    RANGES,
    GET_NUMERIC_PROPERTY,
    SET_NUMERIC_PROPERTY,
    MARK_THREAD_IDLE,
    MARK_THREAD_BUSY,
    GET_SYSTEM_ALLOCATOR,
    SET_SYSTEM_ALLOCATOR,
    RELEASE_TO_SYSTEM,
    RELEASE_FREE_MEMORY,
    SET_MEMORY_RELEASE_RATE,
    GET_MEMORY_RELEASE_RATE,
    GET_ESTIMATED_ALLOCATED_SIZE,
    GET_ALLOCATED_SIZE,
    GET_OWNERSHIP,
    GET_FREE_LIST_SIZES,
    READ_STACK_TRACES,
    READ_HEAP_GROWTH_STACK_TRACES,
    GET_THREAD_CACHE_SIZE,
    MARK_THREAD_TEMPORARILY_IDLE,
    SLOT_COUNT = 48, /* with room for the methods of later versions */
} vtable_slot;

/* Filled in at the first call, which spares every program's start the relocations. Threads that
 * race there store the same values. */
BULKY static struct {
    const void *_Atomic *_Atomic object; /* which is nothing but its pointer to the table */
    const void *_Atomic vtable[SLOT_COUNT];
} extension;

/* A method's first argument is the object. Those that take no other use the C function as it is. */
#define SELF const void *self __attribute__((unused))

/* For what Roost does not have: samples, ranges, free lists and a system allocator. */
static void *nothing(void)
{
    return NULL;
}

static int verify_block(SELF, const void *address)
{
    return extension_verify_block(address);
}

static int count_blocks(SELF, int *blocks, size_t *bytes, int *histogram)
{
    return extension_count_blocks(blocks, bytes, histogram);
}

static void describe(SELF, char *text, int capacity)
{
    extension_describe(text, capacity);
}

static int get_property(SELF, const char *name, size_t *value)
{
    return extension_get_property(name, value);
}

static int set_property(SELF, const char *name, size_t value)
{
    return extension_set_property(name, value);
}

static void release(SELF, size_t bytes)
{
    extension_release(bytes);
}

static void set_release_rate(SELF, double rate)
{
    extension_set_release_rate(rate);
}

static size_t size_for(SELF, size_t size)
{
    return extension_size_for(size);
}

static size_t size_of(SELF, const void *address)
{
    return extension_size_of(address);
}

static ownership owns(SELF, const void *address)
{
    return extension_owns(address);
}

static const void *slot_value(vtable_slot slot)
{
    switch (slot) {
    case OFFSET_TO_TOP:
        return NULL;
    case TYPE_INFO:
        return extension_type_info;
    case VERIFY_ALL_MEMORY:
        return extension_verify_heap;
    case VERIFY_NEW_MEMORY:
    case VERIFY_ARRAY_NEW_MEMORY:
    case VERIFY_MALLOC_MEMORY:
        return verify_block;
    case MALLOC_MEMORY_STATS:
        return count_blocks;
    case GET_STATS:
        return describe;
    case GET_NUMERIC_PROPERTY:
        return get_property;
    case SET_NUMERIC_PROPERTY:
        return set_property;
    case MARK_THREAD_IDLE:
    case MARK_THREAD_TEMPORARILY_IDLE:
        return extension_mark_idle;
    case RELEASE_TO_SYSTEM:
        return release;
    case RELEASE_FREE_MEMORY:
        return extension_release_all;
    case SET_MEMORY_RELEASE_RATE:
        return set_release_rate;
    case GET_MEMORY_RELEASE_RATE:
        return extension_release_rate;
    case GET_ESTIMATED_ALLOCATED_SIZE:
        return size_for;
    case GET_ALLOCATED_SIZE:
        return size_of;
    case GET_OWNERSHIP:
        return owns;
    case GET_THREAD_CACHE_SIZE:
        return extension_cache_size;
    default:
        return nothing;
    }
}

static void *instance(void)
{
    if (!extension.object) {
        for (vtable_slot slot = 0; slot < SLOT_COUNT; slot++)
            extension.vtable[slot] = slot_value(slot);
        extension.object = &extension.vtable[DESTROY];
    }
    return &extension.object;
}

ALIAS(_ZN15MallocExtension8instanceEv, instance);
