/* Works out limits from the files of a cgroup and its ancestors, any of which binds. */
#include "alloc/sys/quota.h"

#include "alloc/sys/base.h"
#include "alloc/sys/cgroup.h"
#include "alloc/sys/kernel.h"

#define MOST_CPUS 8192

/* Version 1 writes "no limit" as the last multiple of the page size below 2^63. */
#define LEAST_UNLIMITED (SIZE_MAX / 4)

typedef struct {
    atomic_bool busy; /* its setter owns the reader */
    cgroup_reader reader;
} shared_reader;

BULKY static shared_reader for_memory, for_cpus;

/* The last answers, inverted so that zero is none. */
static struct {
    atomic_size_t limit, room;
} inverted;

/* Gives the lesser of `least` and the figure of the reader's cgroup. */
typedef size_t tightener(cgroup_reader *r, size_t least);

static size_t read_memory_limit(cgroup_reader *r)
{
    size_t limit = r->version == CGROUP_V1 ? cgroup_read_number(r, "/memory.limit_in_bytes", 0)
                                           : min_size(cgroup_read_number(r, "/memory.max", 0),
                                                      cgroup_read_number(r, "/memory.high", 0));
    return limit < LEAST_UNLIMITED ? limit : SIZE_MAX;
}

static size_t tighten_memory_limit(cgroup_reader *r, size_t least)
{
    return min_size(least, read_memory_limit(r));
}

/* From memory.stat. Unlike "file" and "cache", these leave out tmpfs and locked pages. The slabs
 * are the cache of names and inodes. */
static size_t reclaimable_bytes(const cgroup_reader *r)
{
    if (r->version == CGROUP_V1)
        return cgroup_statistic(r, "total_inactive_file") +
               cgroup_statistic(r, "total_active_file");
    return cgroup_statistic(r, "inactive_file") + cgroup_statistic(r, "active_file") +
           cgroup_statistic(r, "slab_reclaimable");
}

static size_t tighten_memory_room(cgroup_reader *r, size_t least)
{
    size_t limit = read_memory_limit(r);
    if (limit == SIZE_MAX)
        return least;
    const char *usage = r->version == CGROUP_V1 ? "/memory.usage_in_bytes" : "/memory.current";
    size_t used = cgroup_read_number(r, usage, 0);
    /* The kernel sums memory.stat over CPUs and descendants, so it is read only if it matters. */
    if (used == SIZE_MAX || excess(limit, used) >= least || !cgroup_read(r, "/memory.stat"))
        return least;
    return min_size(least, excess(limit, excess(used, reclaimable_bytes(r))));
}

static size_t tighten_cpus(cgroup_reader *r, size_t least)
{
    bool apart = r->version == CGROUP_V1;
    size_t quota = cgroup_read_number(r, apart ? "/cpu.cfs_quota_us" : "/cpu.max", 0);
    if (quota == SIZE_MAX)
        return least;
    size_t period = apart ? cgroup_read_number(r, "/cpu.cfs_period_us", 0)
                          : cgroup_read_number(r, "/cpu.max", 1);
    return period == SIZE_MAX || period == 0 ? least : min_size(least, quota / period);
}

/* The least figure of any cgroup from the process's upwards, or `if_unknown`. */
static size_t tightest(cgroup_reader *r, const char *controller, tightener *tighten,
                       size_t if_unknown)
{
    cgroup_search search = cgroup_find(r, controller);
    size_t least = search == CGROUP_UNKNOWN ? if_unknown : SIZE_MAX;
    for (bool more = search == CGROUP_FOUND; more; more = cgroup_ascend(r))
        least = tighten(r, least);
    return least;
}

size_t quota_memory(void)
{
    if (!atomic_exchange(&for_memory.busy, true)) {
        inverted.limit =
            ~tightest(&for_memory.reader, "memory", tighten_memory_limit, ~inverted.limit);
        for_memory.busy = false;
    }
    return ~inverted.limit;
}

size_t quota_memory_room(void)
{
    if (!atomic_exchange(&for_memory.busy, true)) {
        inverted.room = ~tightest(&for_memory.reader, "memory", tighten_memory_room, SIZE_MAX);
        for_memory.busy = false;
    }
    return ~inverted.room;
}

unsigned quota_cpus(void)
{
    uint64_t mask[MOST_CPUS / 64] = {0};
    size_t cpus = 0;
    if (KERNEL(sched_getaffinity, 0, sizeof mask, mask) > 0)
        for (size_t i = 0; i < COUNT_OF(mask); i++)
            cpus += (size_t)__builtin_popcountll(mask[i]);
    if (!atomic_exchange(&for_cpus.busy, true)) {
        cpus = min_size(cpus, tightest(&for_cpus.reader, "cpu", tighten_cpus, SIZE_MAX));
        for_cpus.busy = false;
    }
    return (unsigned)max_size(cpus, 1);
}

/* A store that is not needed would cost the child a page. */
void quota_after_fork_in_child(void)
{
    if (for_memory.busy)
        for_memory.busy = false;
    if (for_cpus.busy)
        for_cpus.busy = false;
}
