/* Learns each usable CPU's node from sysfs, without allocating and without libnuma. */
#include "bench/lps/nodes.h"

#include <err.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

static struct {
    pthread_once_t found;
    size_t count;
    cpu_set_t cpus[MAX_NODES]; /* the usable ones of each node that has any */
} nodes = {.found = PTHREAD_ONCE_INIT};

static int node_of_cpu(int cpu)
{
    for (int node = 0; node < MAX_NODES; node++) {
        char path[64];
        snprintf(path, sizeof path, "/sys/devices/system/cpu/cpu%d/node%d", cpu, node);
        if (access(path, F_OK) == 0)
            return node;
    }
    return 0; /* a kernel without NUMA */
}

static void find_nodes(void)
{
    cpu_set_t usable;
    if (sched_getaffinity(0, sizeof usable, &usable) != 0)
        err(1, "sched_getaffinity");
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, &usable)) {
            cpu_set_t *neighbours = &nodes.cpus[node_of_cpu(cpu)];
            CPU_SET(cpu, neighbours);
        }
    }
    for (int node = 0; node < MAX_NODES; node++)
        if (CPU_COUNT(&nodes.cpus[node]))
            nodes.cpus[nodes.count++] = nodes.cpus[node];
}

size_t nodes_count(void)
{
    pthread_once(&nodes.found, find_nodes);
    return nodes.count;
}

size_t nodes_current(void)
{
    int cpu = sched_getcpu();
    size_t node = nodes_count() - 1;
    while (node > 0 && !CPU_ISSET(cpu, &nodes.cpus[node]))
        node--;
    return node;
}

int nodes_cpu_for(size_t thread)
{
    size_t count = nodes_count();
    const cpu_set_t *cpus = &nodes.cpus[thread % count];
    size_t to_skip = thread / count % (size_t)CPU_COUNT(cpus);
    int cpu = 0;
    while (!CPU_ISSET(cpu, cpus) || to_skip-- > 0)
        cpu++;
    return cpu;
}
