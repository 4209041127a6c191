/* What the machine and the process's cgroups allow. Each call reads files. */
#pragma once

#include <stddef.h>

/* The tightest cgroup memory limit, or SIZE_MAX. If a sandbox hides the files, the last answer
 * stands. */
size_t quota_memory(void);

/* How much more the process's cgroup and all its ancestors can take before one reaches its limit,
 * whoever uses the rest. File cache that the kernel can reclaim counts as room. SIZE_MAX if there
 * is no limit or the files cannot be read. While another thread reads, the last answer stands. */
size_t quota_memory_room(void);

/* CPUs in the affinity mask, or fewer under a cgroup's quota. At least 1. */
unsigned quota_cpus(void);

/* The child lacks any thread that was reading. */
void quota_after_fork_in_child(void);
