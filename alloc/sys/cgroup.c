/* Looks for a hierarchy at its usual mount point, and only then in the table of mounts. */
#include "alloc/sys/cgroup.h"

#include <stdint.h>
#include <string.h>

#include "alloc/sys/kernel.h"

/* Gives the new end of the string, which is cut short at `limit`. */
static char *append(char *end, const char *limit, const char *text)
{
    while (*text && end < limit)
        *end++ = *text++;
    *end = '\0';
    return end;
}

static char *extend_folder(cgroup_reader *r, char *end, const char *text)
{
    return append(end, r->path + CGROUP_PATH_CAPACITY, text);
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

/* What follows the next separator, or NULL. */
static const char *after(const char *text, char separator)
{
    const char *found = strchr(text, separator);
    return found ? found + 1 : NULL;
}

static size_t number_at(const char *digit)
{
    if (!digit || *digit < '0' || *digit > '9')
        return SIZE_MAX;
    size_t value = 0;
    for (; *digit >= '0' && *digit <= '9'; digit++)
        value = value * 10 + (size_t)(*digit - '0');
    return value;
}

/* A file that every cgroup has, and that is never empty. */
static const char *landmark(const cgroup_reader *r)
{
    return r->version == CGROUP_V2 ? "/cgroup.max.depth" : "/notify_on_release";
}

static bool read_into(cgroup_reader *r, const char *name, char *text, size_t capacity)
{
    char *folder_end = strchr(r->path, '\0');
    append(folder_end, r->path + sizeof r->path - 1, name);
    bool found = kernel_read_text(r->path, text, capacity);
    *folder_end = '\0';
    return found;
}

bool cgroup_read(cgroup_reader *r, const char *name)
{
    return read_into(r, name, r->text, sizeof r->text);
}

size_t cgroup_read_number(cgroup_reader *r, const char *name, int skip)
{
    const char *field = cgroup_read(r, name) ? r->text : NULL;
    for (; field && skip > 0; skip--)
        field = after(field, ' ');
    return number_at(field);
}

size_t cgroup_statistic(const cgroup_reader *r, const char *key)
{
    size_t length = strlen(key);
    for (const char *line = r->text; line; line = after(line, '\n')) {
        if (strncmp(line, key, length) == 0 && line[length] == ' ') {
            size_t value = number_at(line + length + 1);
            return value == SIZE_MAX ? 0 : value;
        }
    }
    return 0;
}

static bool lists(char *names, const char *wanted)
{
    for (const char *name; (name = split(&names, ','));)
        if (strcmp(name, wanted) == 0)
            return true;
    return false;
}

/* A controller is in version 2's hierarchy unless one of version 1 has it. */
static void parse_membership(cgroup_reader *r, const char *controller)
{
    r->version = CGROUP_V2;
    r->group[0] = '\0';
    char *rest = r->text;
    for (char *group; r->version == CGROUP_V2 && (group = split(&rest, '\n'));) {
        split(&group, ':'); /* number:controllers:group */
        char *controllers = split(&group, ':');
        if (group && (!*controllers || lists(controllers, controller))) {
            r->version = *controllers ? CGROUP_V1 : CGROUP_V2;
            append(r->group, r->group + sizeof r->group - 1, group);
        }
    }
}

/* A group outside the process's cgroup namespace is named by way of its root's ancestors. */
static bool leads_up(const char *group)
{
    return strncmp(group, "/..", 3) == 0 && (group[3] == '/' || group[3] == '\0');
}

static bool is_cgroup(cgroup_reader *r, const char *below_mount)
{
    char digit[2];
    extend_folder(r, r->mount_end, below_mount);
    return read_into(r, landmark(r), digit, sizeof digit);
}

/* A container may have only its own part of the hierarchy mounted, so the group's first folders
 * may be missing. */
static bool find_below_mount(cgroup_reader *r)
{
    for (const char *tail = r->group; tail && tail[0] && tail[1]; tail = strchr(tail + 1, '/'))
        if (!leads_up(tail) && is_cgroup(r, tail))
            return true;
    return false;
}

/* If only the mount's root is found, any folder on the way that can be read counts too. */
static bool find_at_mount(cgroup_reader *r)
{
    if (find_below_mount(r))
        return true;
    if (leads_up(r->group) || !is_cgroup(r, ""))
        return false;
    extend_folder(r, r->mount_end, r->group[1] ? r->group : "");
    return true;
}

/* One read gives the first 4 KiB of the table, and hierarchies are mounted early. */
static bool find_at_listed_mounts(cgroup_reader *r, const char *controller)
{
    char *rest = kernel_read_text("/proc/self/mounts", r->text, sizeof r->text) ? r->text : NULL;
    for (char *line; (line = split(&rest, '\n'));) {
        split(&line, ' '); /* source point type options */
        const char *point = split(&line, ' ');
        const char *type = split(&line, ' ');
        if (!line || strcmp(type, r->version == CGROUP_V2 ? "cgroup2" : "cgroup") != 0)
            continue;
        r->mount_end = extend_folder(r, r->path, point);
        if ((r->version == CGROUP_V2 || lists(split(&line, ' '), controller)) && find_at_mount(r))
            return true;
    }
    return false;
}

static void go_to_usual_mount(cgroup_reader *r, const char *controller)
{
    r->mount_end = extend_folder(r, r->path, "/sys/fs/cgroup");
    if (r->version == CGROUP_V1)
        r->mount_end = extend_folder(r, extend_folder(r, r->mount_end, "/"), controller);
}

/* Flattened, since this is the deepest path of malloc. */
__attribute__((flatten)) cgroup_search cgroup_find(cgroup_reader *r, const char *controller)
{
    if (!kernel_read_text("/proc/self/cgroup", r->text, sizeof r->text))
        return CGROUP_UNKNOWN;
    parse_membership(r, controller);
    if (r->group[0] != '/')
        return CGROUP_NONE;
    go_to_usual_mount(r, controller);
    if (find_at_mount(r) || find_at_listed_mounts(r, controller))
        return CGROUP_FOUND;
    if (leads_up(r->group))
        return CGROUP_NONE;
    /* An old or emulated hierarchy may have limits but no landmarks. */
    go_to_usual_mount(r, controller);
    extend_folder(r, r->mount_end, r->group);
    return CGROUP_FOUND;
}

bool cgroup_ascend(cgroup_reader *r)
{
    char *slash = strrchr(r->mount_end, '/');
    if (slash)
        *slash = '\0';
    return slash != NULL;
}
