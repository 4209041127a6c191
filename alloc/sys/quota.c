/* Reads limits from cgroups of both versions, at their usual mount points. */
#include "alloc/sys/quota.h"

#include <stdio.h>
#include <string.h>

#include "alloc/sys/base.h"
#include "alloc/sys/kernel.h"

#define PATH_CAPACITY 512
#define MOST_CPUS     8192

typedef size_t limit_reader(const char *folder);

/* The file's number after `skip` others; SIZE_MAX for "max", -1 or no file. */
static size_t read_number(const char *folder, const char *name, int skip)
{
    char path[PATH_CAPACITY + 32];
    char text[64];
    (void)snprintf(path, sizeof path, "%s/%s", folder, name);
    const char *digit = kernel_read_text(path, text, sizeof text) ? text : NULL;
    for (; digit && skip > 0; skip--)
        digit = strchr(digit, ' ') ? strchr(digit, ' ') + 1 : NULL;
    if (!digit || *digit < '0' || *digit > '9')
        return SIZE_MAX;
    size_t value = 0;
    for (; *digit >= '0' && *digit <= '9'; digit++)
        value = value * 10 + (size_t)(*digit - '0');
    return value;
}

static size_t read_memory_limit(const char *folder)
{
    size_t unified =
        min_size(read_number(folder, "memory.max", 0), read_number(folder, "memory.high", 0));
    return min_size(unified, read_number(folder, "memory.limit_in_bytes", 0));
}

static size_t read_cpu_limit(const char *folder)
{
    size_t quota = read_number(folder, "cpu.max", 0);
    size_t period = read_number(folder, "cpu.max", 1);
    if (period == SIZE_MAX) {
        quota = read_number(folder, "cpu.cfs_quota_us", 0);
        period = read_number(folder, "cpu.cfs_period_us", 0);
    }
    return quota == SIZE_MAX || period == 0 ? SIZE_MAX : quota / period;
}

/* A limit on any ancestor binds too; in a container only the last few folders may exist. */
static size_t tightest_on_path(const char *mount, const char *group, limit_reader *read_limit)
{
    char folder[PATH_CAPACITY];
    int root_length = snprintf(folder, sizeof folder, "/sys/fs/cgroup/%s", mount);
    (void)snprintf(folder + root_length, sizeof folder - (size_t)root_length, "%s", group);
    size_t tightest = read_limit(folder);
    for (char *slash; (slash = strrchr(folder + root_length, '/'));) {
        *slash = '\0';
        tightest = min_size(tightest, read_limit(folder));
    }
    return tightest;
}

static bool lists_controller(const char *controllers, const char *wanted)
{
    size_t length = strlen(wanted);
    for (const char *at = controllers; (at = strstr(at, wanted)); at += length)
        if ((at == controllers || at[-1] == ',') && (at[length] == ',' || at[length] == '\0'))
            return true;
    return false;
}

static size_t tightest_limit(const char *controller, limit_reader *read_limit)
{
    char text[4096]; /* version 1 repeats the group, which is long in a pod, on a dozen lines */
    size_t tightest = SIZE_MAX;
    char *rest = kernel_read_text("/proc/self/cgroup", text, sizeof text) ? text : NULL;
    for (char *group; (group = strsep(&rest, "\n"));) { /* number:controllers:group */
        strsep(&group, ":");
        const char *controllers = strsep(&group, ":");
        if (group && (!*controllers || lists_controller(controllers, controller))) {
            const char *mount = *controllers ? controller : ".";
            tightest = min_size(tightest, tightest_on_path(mount, group, read_limit));
        }
    }
    return tightest;
}

size_t quota_memory(void)
{
    return tightest_limit("memory", read_memory_limit);
}

unsigned quota_cpus(void)
{
    uint64_t mask[MOST_CPUS / 64] = {0};
    size_t cpus = 0;
    if (KERNEL(sched_getaffinity, 0, sizeof mask, mask) > 0)
        for (size_t i = 0; i < COUNT_OF(mask); i++)
            cpus += (size_t)__builtin_popcountll(mask[i]);
    return (unsigned)max_size(min_size(cpus, tightest_limit("cpu", read_cpu_limit)), 1);
}
