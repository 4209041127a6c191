/* What the machine and the process's cgroups allow. Each call reads files. */
#pragma once

#include <stddef.h>

/* The tightest cgroup memory limit, or SIZE_MAX. If a sandbox hides the files, the last answer
 * stands. */
size_t quota_memory(void);

/* CPUs in the affinity mask, or fewer under a cgroup's quota. At least 1. */
unsigned quota_cpus(void);
