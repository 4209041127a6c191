/* Makes homes, each with the heap that keeps its abandoned pages. */
#pragma once

#include "alloc/pages/home.h"

/* These all give NULL when out of memory. */
home *home_create(int node);

/* A node has one home for its threads and one for roost_malloc_on_node, each made at first use. */
home *home_of_node(int node);
home *home_for_requests(int node);
