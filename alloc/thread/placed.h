/* Blocks on a node that the program names. Each such node has a home and a service of its own. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

bool alloc_may_use_node(int node);

/* For a usable node, or ANY_NODE; NULL when out of memory. */
void *alloc_on_node(size_t size, size_t alignment, int node);
