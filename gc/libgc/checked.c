/* Checked objects: each has guard bytes on both sides. What is known of them is in a table, where
 * the program's stray writes cannot reach it. */
#include <errno.h>

#include "gc/heap/table.h"
#include "gc/libgc/compat.h"

#define HEADER_BYTES  32 /* clients compile this in */
#define TRAILER_BYTES 8
#define GUARD         0xfd /* a word of these is no address */

typedef struct {
    table_entry block;
    checked_origin origin;
    bool reported;
} checked_block;

const size_t GC_debug_header_size = HEADER_BYTES;
GETTER(size_t, debug_header_size, HEADER_BYTES)

/* Under the collector's lock. */
static table checked = {.entry_size = sizeof(checked_block)};

atomic_bool checked_blocks_may_exist;

/* ---- Guards */

static void set_guards(char *b, size_t size)
{
    memset(b, GUARD, HEADER_BYTES);
    memset(b + HEADER_BYTES + size, GUARD, TRAILER_BYTES);
}

static bool is_intact(const char *guard, size_t length)
{
    return (uint8_t)guard[0] == GUARD && memcmp(guard, guard + 1, length - 1) == 0;
}

/* Damage is reported once. It is not repaired, as the block may have a new owner: free and delete
 * know nothing of the table. */
static void inspect(checked_block *entry)
{
    const checked_origin *origin = &entry->origin;
    char *b = entry->block.key;
    char *object = b + HEADER_BYTES;
    bool start_intact = is_intact(b, HEADER_BYTES);
    if (entry->reported || (start_intact && is_intact(object + origin->size, TRAILER_BYTES)))
        return;
    entry->reported = true;
    GC_err_printf("roost: a write %s the %zu bytes at %p, allocated at %s:%d\n",
                  start_intact ? "past the end of" : "before the start of", origin->size,
                  (void *)object, origin->file, origin->line);
    if (compat.aborts_on_leak)
        compat_abort("an object has been overwritten");
}

static bool could_be_current(const checked_block *entry)
{
    traced_slot slot = traced_find(entry->block.key);
    return slot.page && *slot_state(slot) != BLOCK_FREE && slot_block(slot) == entry->block.key &&
           slot.page->block_size >= HEADER_BYTES + entry->origin.size + TRAILER_BYTES;
}

void checked_inspect_all(void)
{
    TABLE_FOR_EACH(checked_block, entry, &checked)
        if (could_be_current(entry))
            inspect(entry);
}

void checked_forget_dead(void)
{
    TABLE_FOR_EACH(checked_block, entry, &checked)
        if (!GC_is_marked(entry->block.key))
            table_drop(&checked, entry);
    table_compact(&checked);
    STORE_RELAXED(checked_blocks_may_exist, checked.entries.count > 0);
}

bool checked_forget(void *b, checked_origin *origin)
{
    checked_block *entry = table_find(&checked, b);
    if (entry) {
        *origin = entry->origin;
        table_remove(&checked, entry);
    }
    return entry != NULL;
}

/* ---- Allocating */

void GC_debug_register_displacement(size_t offset)
{
    GC_register_displacement(offset);
    GC_register_displacement(offset + HEADER_BYTES);
}

void *GC_debug_generic_or_special_malloc(size_t size, int kind_index, GC_EXTRA_PARAMS)
{
    char *b = GC_malloc_kind(size_with(size, HEADER_BYTES + TRAILER_BYTES), kind_index);
    if (!b)
        return NULL;
    set_guards(b, size);
    collector_lock();
    GC_debug_register_displacement(0);
    checked_block *entry = table_find(&checked, b) ?: table_add(&checked, b);
    if (entry)
        *entry = (checked_block){entry->block, .origin = {size, file ?: "unknown", line}};
    STORE_RELAXED(checked_blocks_may_exist, true);
    collector_unlock();
    if (entry)
        return b + HEADER_BYTES;
    GC_free(b);
    return compat_out_of_memory(size);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): this makes a definition */
#define CHECKED_ALLOCATOR(name, kind_index)                                                        \
    void *GC_debug_##name(size_t size, GC_EXTRA_PARAMS)                                            \
    {                                                                                              \
        return GC_debug_generic_or_special_malloc(size, kind_index, file, line);                   \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

CHECKED_ALLOCATOR(malloc, KIND_NORMAL)
CHECKED_ALLOCATOR(malloc_ignore_off_page, KIND_NORMAL)
CHECKED_ALLOCATOR(malloc_stubborn, KIND_NORMAL)
CHECKED_ALLOCATOR(malloc_atomic, KIND_ATOMIC)
CHECKED_ALLOCATOR(malloc_atomic_ignore_off_page, KIND_ATOMIC)
CHECKED_ALLOCATOR(malloc_uncollectable, KIND_UNCOLLECTABLE)
CHECKED_ALLOCATOR(malloc_atomic_uncollectable, KIND_ATOMIC_UNCOLLECTABLE)

void *GC_debug_malloc_replacement(size_t size)
{
    return GC_debug_malloc(size, NULL, 0);
}

void *GC_debug_gcj_malloc(size_t size, void *vtable, GC_EXTRA_PARAMS)
{
    if (!GC_gcj_debug_kind || size < sizeof vtable)
        compat_abort("GC_debug_gcj_malloc needs GC_init_gcj_malloc, and room for the vtable");
    void **object = GC_debug_generic_or_special_malloc(size, GC_gcj_debug_kind, file, line);
    if (object)
        *object = vtable;
    return object;
}

char *GC_debug_strndup(const char *text, size_t limit, GC_EXTRA_PARAMS)
{
    size_t length = strnlen(text, limit);
    char *copy = GC_debug_malloc_atomic(length + 1, file, line);
    if (!copy) {
        errno = ENOMEM;
        return NULL;
    }
    *(char *)mempcpy(copy, text, length) = '\0';
    return copy;
}

char *GC_debug_strdup(const char *text, GC_EXTRA_PARAMS)
{
    return text ? GC_debug_strndup(text, strlen(text), file, line) : NULL;
}

/* ---- Resizing and freeing. These take plain objects too. */

/* The size that the checked object was given; aborts if it is not one. */
static size_t inspect_object(void *object)
{
    char *b = GC_base(object);
    collector_lock();
    checked_block *entry = b && b + HEADER_BYTES == object ? table_find(&checked, b) : NULL;
    size_t size = entry ? entry->origin.size : 0;
    if (entry)
        inspect(entry);
    collector_unlock();
    if (!entry)
        compat_abort("a checked call was given an address that is not that of a live object");
    return size;
}

void GC_debug_free(void *object)
{
    void *b = GC_base(object);
    if (b != object)
        inspect_object(object);
    GC_free(b);
}

void *GC_debug_realloc(void *object, size_t size, GC_EXTRA_PARAMS)
{
    if (!object)
        return GC_debug_malloc(size, file, line);
    if (GC_base(object) == object)
        return GC_realloc(object, size);
    size_t kept = min_size(size, inspect_object(object));
    int kind_index = GC_get_kind_and_size(object, NULL);
    void *moved = size ? GC_debug_generic_or_special_malloc(size, kind_index, file, line) : NULL;
    if (moved)
        memcpy(moved, object, kept);
    if (moved || !size)
        GC_debug_free(object);
    return moved;
}

void *GC_debug_realloc_replacement(void *object, size_t size)
{
    return GC_debug_realloc(object, size, NULL, 0);
}
