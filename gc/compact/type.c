/* A type is one record: its figures, its offsets, then its name and the checker's flags. */
#include "gc/compact/type.h"

#include <stdio.h>

#include "alloc/sys/settings.h"
#include "gc/heap/metadata.h"

#define LONGEST_NAME 200

bool type_is_valid(size_t size, const size_t *offsets, size_t count)
{
    if (size == 0 || size >> ADDRESS_BITS ||
        (count > 0 && (!offsets || size < sizeof(pointer_field))))
        return false;
    for (size_t i = 0; i < count; i++)
        if (offsets[i] % sizeof(pointer_field) || offsets[i] > size - sizeof(pointer_field))
            return false;
    return true;
}

/* Sorts the offsets into the type, each once, by way of a bitmap. */
static bool set_offsets(roost_type *type, const size_t *offsets, size_t count)
{
    size_t words = 0;
    for (size_t i = 0; i < count; i++)
        words = max_size(words, offsets[i] / sizeof(pointer_field) + 1);
    uint64_t *pointers = metadata_alloc_zeroed((words / 64 + 1) * sizeof *pointers);
    if (!pointers)
        return false;
    for (size_t i = 0; i < count; i++)
        bitmap_fill(pointers, offsets[i] / sizeof(pointer_field),
                    offsets[i] / sizeof(pointer_field) + 1, true);
    for (size_t at = 0; (at = bitmap_next(pointers, at, words, true)) < words; at++)
        type->offsets[type->count++] = at * sizeof(pointer_field);
    metadata_free(pointers);
    return true;
}

const roost_type *type_create(const char *name, size_t size, const size_t *offsets, size_t count)
{
    static atomic_uint types_made;
    char numbered[sizeof "type 4294967295"];
    snprintf(numbered, sizeof numbered, "type %u", ++types_made);
    name = name ?: numbered;

    size_t name_length = strnlen(name, LONGEST_NAME);
    size_t flags = settings.check_types ? size / sizeof(pointer_field) : 0;
    roost_type *type =
        metadata_alloc_zeroed(sizeof *type + count * sizeof *offsets + name_length + 1 + flags);
    if (!type || !set_offsets(type, offsets, count)) {
        metadata_free(type);
        return NULL;
    }
    type->size = size;
    type->stride = round_up(size, sizeof(pointer_field));
    type->name = memcpy(type->offsets + count, name, name_length);
    type->reported = (atomic_bool *)(type->name + name_length + 1);
    return type;
}
