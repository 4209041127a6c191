/* The tables of kinds and mark procedures. */
#include "gc/heap/kind.h"

/* libgc's clients may name the first procedures by number. */
#define PROCEDURES_RESERVED 8

kind_table kind_registry = {
    .kinds =
        {
            [KIND_NORMAL] = {.add_size = true, .cleared = true},
            [KIND_UNCOLLECTABLE] = {.add_size = true, .cleared = true, .uncollectable = true},
            [KIND_ATOMIC_UNCOLLECTABLE] = {.uncollectable = true},
            [KIND_TYPED] = {.descriptor = DESCRIPTOR_PER_OBJECT - sizeof(uintptr_t),
                            .add_size = true,
                            .cleared = true,
                            .self_contained = true},
        },
    .kind_count = KINDS_BUILT_IN,
    .procedure_count = PROCEDURES_RESERVED,
};

int kind_add(kind description)
{
    if (kind_registry.kind_count == KIND_MAX)
        return -1;
    kind_registry.kinds[kind_registry.kind_count] = description;
    return (int)kind_registry.kind_count++;
}

int kind_add_procedure(mark_procedure *procedure)
{
    if (kind_registry.procedure_count == PROCEDURE_MAX)
        return -1;
    kind_registry.procedures[kind_registry.procedure_count] = procedure;
    return (int)kind_registry.procedure_count++;
}
