/* Reads limits from cgroups of both versions, at their usual mount points. malloc calls this on
 * its caller's stack, so the buffers are static and there is no snprintf. */
#include "alloc/sys/quota.h"

#include <string.h>

#include "alloc/sys/base.h"
#include "alloc/sys/kernel.h"

#define PATH_CAPACITY 512
#define MOST_CPUS     8192

typedef struct {
    char path[PATH_CAPACITY + 32];
    char number[64];
    char groups[4096]; /* version 1 repeats the group, which is long in a pod, on a dozen lines */
} reader;

/* The folder is in `path`. */
typedef size_t limit_reader(reader *r);

/* Gives the new end of the string, which is cut short at `limit`. */
static char *append(char *end, const char *limit, const char *text)
{
    while (*text && end < limit)
        *end++ = *text++;
    *end = '\0';
    return end;
}

/* The file's number after `skip` others; SIZE_MAX for "max", -1 or no file. */
static size_t read_number(reader *r, const char *name, int skip)
{
    char *folder_end = strchr(r->path, '\0');
    append(folder_end, r->path + sizeof r->path - 1, name);
    const char *digit = kernel_read_text(r->path, r->number, sizeof r->number) ? r->number : NULL;
    *folder_end = '\0';
    for (; digit && skip > 0; skip--)
        digit = strchr(digit, ' ') ? strchr(digit, ' ') + 1 : NULL;
    if (!digit || *digit < '0' || *digit > '9')
        return SIZE_MAX;
    size_t value = 0;
    for (; *digit >= '0' && *digit <= '9'; digit++)
        value = value * 10 + (size_t)(*digit - '0');
    return value;
}

static size_t read_memory_limit(reader *r)
{
    size_t unified = min_size(read_number(r, "/memory.max", 0), read_number(r, "/memory.high", 0));
    return min_size(unified, read_number(r, "/memory.limit_in_bytes", 0));
}

static size_t read_cpu_limit(reader *r)
{
    size_t quota = read_number(r, "/cpu.max", 0);
    size_t period = read_number(r, "/cpu.max", 1);
    if (period == SIZE_MAX) {
        quota = read_number(r, "/cpu.cfs_quota_us", 0);
        period = read_number(r, "/cpu.cfs_period_us", 0);
    }
    return quota == SIZE_MAX || period == 0 ? SIZE_MAX : quota / period;
}

/* A limit on any ancestor binds too; in a container only the last few folders may exist. */
static size_t tightest_on_path(reader *r, const char *mount, const char *group,
                               limit_reader *read_limit)
{
    const char *limit = r->path + PATH_CAPACITY;
    char *root_end = append(append(r->path, limit, "/sys/fs/cgroup/"), limit, mount);
    append(root_end, limit, group);
    size_t tightest = read_limit(r);
    for (char *slash; (slash = strrchr(root_end, '/'));) {
        *slash = '\0';
        tightest = min_size(tightest, read_limit(r));
    }
    return tightest;
}

/* As strsep, which on some processors keeps a table on the stack. */
static char *split(char **rest, char separator)
{
    char *field = *rest;
    *rest = field ? strchr(field, separator) : NULL;
    if (*rest)
        *(*rest)++ = '\0';
    return field;
}

static bool lists_controller(char *controllers, const char *wanted)
{
    for (const char *name; (name = split(&controllers, ','));)
        if (strcmp(name, wanted) == 0)
            return true;
    return false;
}

static size_t tightest_limit(reader *r, const char *controller, limit_reader *read_limit)
{
    size_t tightest = SIZE_MAX;
    char *rest = r->groups;
    for (char *group; (group = split(&rest, '\n'));) { /* number:controllers:group */
        split(&group, ':');
        char *controllers = split(&group, ':');
        if (group && (!*controllers || lists_controller(controllers, controller))) {
            const char *mount = *controllers ? controller : ".";
            tightest = min_size(tightest, tightest_on_path(r, mount, group, read_limit));
        }
    }
    return tightest;
}

static bool read_groups(reader *r)
{
    return kernel_read_text("/proc/self/cgroup", r->groups, sizeof r->groups);
}

size_t quota_memory(void)
{
    BULKY static reader r;
    static atomic_bool busy;             /* its setter owns the reader */
    static atomic_size_t inverted_limit; /* zeroed, it is none */
    if (!atomic_exchange(&busy, true)) {
        if (read_groups(&r))
            inverted_limit = ~tightest_limit(&r, "memory", read_memory_limit);
        busy = false;
    }
    return ~inverted_limit;
}

unsigned quota_cpus(void)
{
    BULKY static reader r;
    static atomic_bool busy;
    uint64_t mask[MOST_CPUS / 64] = {0};
    size_t cpus = 0;
    if (KERNEL(sched_getaffinity, 0, sizeof mask, mask) > 0)
        for (size_t i = 0; i < COUNT_OF(mask); i++)
            cpus += (size_t)__builtin_popcountll(mask[i]);
    if (!atomic_exchange(&busy, true)) {
        if (read_groups(&r))
            cpus = min_size(cpus, tightest_limit(&r, "cpu", read_cpu_limit));
        busy = false;
    }
    return (unsigned)max_size(cpus, 1);
}
