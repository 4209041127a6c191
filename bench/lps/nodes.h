/* The NUMA nodes on which this process may run, as it was before any thread was pinned. */
#pragma once

#include <stddef.h>

enum { MAX_NODES = 256 };

/* How many have a usable CPU. */
size_t nodes_count(void);

/* Which of them the calling thread is on now, counting from 0. */
size_t nodes_current(void);

/* A CPU for the thread of this index. Threads go to the nodes in rotation, and within a node to its
 * CPUs in rotation, so the first nodes_count() threads have a node each. */
int nodes_cpu_for(size_t thread);
