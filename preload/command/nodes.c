/* The NUMA nodes, for `roost info`. They are read from /sys: libnuma's constructor tries
 * set_mempolicy, for which a service's seccomp filter would kill every `roost run`. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/sys/kernel.h"
#include "numa/topology.h"
#include "preload/command/command.h"

#define NODE_FILES "/sys/devices/system/node/"

typedef struct {
    char text[8192];
} file_text;

/* What follows the label, to the end of its line; "" if there is none. */
static const char *read_field(file_text *into, const char *path, const char *label)
{
    char *field =
        kernel_read_text(path, into->text, sizeof into->text) ? strstr(into->text, label) : NULL;
    if (!field)
        return "";
    field += strlen(label);
    field[strcspn(field, "\n")] = '\0';
    return field;
}

static const char *read_node_field(file_text *into, int node, const char *name, const char *label)
{
    char path[64];
    snprintf(path, sizeof path, NODE_FILES "node%d/%s", node, name);
    return read_field(into, path, label);
}

/* The list is as in "0-3,8". */
static bool list_has(const char *list, int node)
{
    for (char *end; *list; list = end + (*end != '\0')) {
        long first = strtol(list, &end, 10);
        long last = *end == '-' ? strtol(end + 1, &end, 10) : first;
        if (node >= first && node <= last)
            return true;
    }
    return false;
}

static long long read_mib(int node, const char *label)
{
    file_text file;
    return strtoll(read_node_field(&file, node, "meminfo", label), NULL, 10) >> 10;
}

static void show_node(int node)
{
    file_text file;
    const char *cpus = read_node_field(&file, node, "cpulist", "");
    printf("  node %d: CPUs %s", node, *cpus ? cpus : "none");

    long long total = read_mib(node, "MemTotal:");
    const char *allowed = read_field(&file, "/proc/self/status", "Mems_allowed_list:");
    if (total == 0)
        printf("; no memory");
    else
        printf("; %lld MiB, %lld MiB free%s", total, read_mib(node, "MemFree:"),
               !*allowed || list_has(allowed, node) ? "" : " (not allowed here)");
    printf("; distances %s\n", read_node_field(&file, node, "distance", ""));
}

void show_nodes(void)
{
    file_text file;
    const char *online = read_field(&file, NODE_FILES "online", "");
    int count = 0;
    for (int node = 0; node < MOST_NODES; node++)
        count += list_has(online, node);
    if (count == 0)
        puts("NUMA nodes: not available, so all memory counts as one node");
    else
        printf("NUMA nodes: %d\n", count);
    for (int node = 0; node < MOST_NODES; node++)
        if (list_has(online, node))
            show_node(node);
}
