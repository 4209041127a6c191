/* Looks at the words between a type's pointer fields. */
#include "gc/compact/check.h"

#include "alloc/sys/output.h"
#include "gc/weak/weak.h"

static void check_word(marker *m, pointer_field *word, const roost_type *type, size_t offset)
{
    if (traced_state_of(*word) == BLOCK_FREE || weak_is_link(word))
        return;
    mark_word(m, *word, ALLOW_INTERIOR);
    atomic_bool *reported = &type->reported[offset / sizeof(pointer_field)];
    if (!LOAD_RELAXED(*reported) && !atomic_exchange(reported, true))
        output_line("%s (%zu bytes) has an undeclared pointer at offset %zu", type->name,
                    type->size, offset);
}

void check_element(marker *m, char *element, const roost_type *type)
{
    size_t declared = 0;
    for (size_t offset = 0; offset + sizeof(pointer_field) <= type->size;
         offset += sizeof(pointer_field)) {
        if (declared < type->count && type->offsets[declared] == offset)
            declared++;
        else
            check_word(m, (pointer_field *)(element + offset), type, offset);
    }
}
