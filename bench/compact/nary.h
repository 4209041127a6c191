/* The balanced n-ary trees of the depth-first paper. A node is an array of n pointers. */
#pragma once

#include "bench/compact/orders.h"
#include "bench/support/workload.h"

/* Built depth first. With a `model`, it is a copy that is made while that is walked. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static inline void **nary_tree(size_t n, size_t depth, void *const *model)
{
    static const roost_type *pointer;
    pointer = pointer ?: roost_type_new(sizeof(void *), &(size_t){0}, 1);
    void **node = check_allocated(roost_new_array(pointer, n));
    for (size_t i = 0; i < n; i++)
        if (model ? model[i] != NULL : depth > 1)
            node[i] = nary_tree(n, depth - 1, model ? model[i] : NULL);
    return node;
}

static inline void compact_or_exit(roost_order order)
{
    if (roost_compact(order) != 0)
        err(EXIT_FAILURE, "roost_compact");
}
