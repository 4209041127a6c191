/* Makes homes, each with the heap that keeps its abandoned pages. */
#pragma once

#include "alloc/pages/home.h"

/* These give NULL when out of memory. The second makes a home only if the node has none. */
home *home_create(int node);
home *home_of_node(int node, bool by_request);
