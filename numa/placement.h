/* Where pages are, by the kernel's word, and the two cases in which we tell it where to put them.
 * Otherwise a page goes to the node that first touches it. */
#pragma once

#include <stddef.h>

#include "numa/topology.h"

#define SEVERAL_NODES (-2)

/* Gives each page's node, or ANY_NODE if it is not resident or the kernel will not say. It
 * wipes the addresses, lest the collector find them on the stack. */
void placement_locate(const void **os_pages, int *nodes, size_t count);

/* The same for one address, falling back on `intended`, or else on the caller's node. */
int placement_node_of(const void *address, int intended);

/* By a few samples, the node that has the range's resident pages, SEVERAL_NODES or ANY_NODE. */
int placement_node_of_range(const char *start, size_t size);

/* Has untouched memory come from `node`, for good, while that has room. */
void placement_bind(void *start, size_t size, int node);

/* Touches unused memory as a thread on `node` would have, and leaves it unbound. */
void placement_touch_for(char *start, size_t size, int node);
