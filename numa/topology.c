/* Distances come from libnuma. Its constructor allocates and reads many files, so it is loaded
 * privately, and only where there may be more than one node to choose from. */
#include "numa/topology.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <numa.h>
#include <numaif.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "numa/hooks.h"

#define WORD_BITS   (sizeof(unsigned long) * CHAR_BIT)
#define SET_WORDS   (MOST_NODES / WORD_BITS)
#define MASK_BITS   (MOST_NODES + 1) /* the kernel ignores the last bit that it is told of */
#define POLICY_MODE 0xff             /* the bits above it are flags */
#define REFRESH_MS  10
#define ONLINE_CPUS "/sys/devices/system/cpu/online"

#ifdef __x86_64__
#define GETCPU_IS_IN_VDSO true
#else
#define GETCPU_IS_IN_VDSO false
#endif

typedef struct {
    unsigned long words[SET_WORDS];
} node_set;

atomic_bool topology_has_several_nodes;

/* Written by topology_load, before the above. */
static struct {
    node_set bound; /* by a policy from outside, or empty */
    bool outside_policy;
    bool local_matters;
    unsigned cpu_count;
    int node_limit;           /* above every node whose distances are known */
    unsigned char *distances; /* in rows of node_limit */
} machine;

/* These follow the cpuset. A reader may see a mix of old and new, each of which is an answer. */
static struct {
    atomic_bool are_several;
    _Atomic uint64_t stale_at_ms;
    atomic_ulong words[SET_WORDS];
    atomic_short nearest[MOST_NODES];
} usable;

static bool may_call(long number)
{
    return numa_kernel.allows(number, 0, 0, 0, 0, 0, 0);
}

static bool read_policy(int *policy, node_set *nodes, long flags)
{
    return numa_kernel.call(SYS_get_mempolicy, (long)policy, (long)nodes->words, MASK_BITS, 0,
                            flags, 0) == 0;
}

static int set_count(const node_set *set)
{
    int count = 0;
    for (size_t i = 0; i < SET_WORDS; i++)
        count += set->words[i] ? __builtin_popcountl(set->words[i]) : 0;
    return count;
}

/* ---- Usable nodes */

/* The kernel leaves out of a policy the nodes that the cpuset lacks, unless that is all of them. */
static bool read_usable(node_set *nodes)
{
    if (!read_policy(NULL, nodes, MPOL_F_MEMS_ALLOWED))
        return false;
    bool any_is_bound = false;
    for (size_t i = 0; i < SET_WORDS; i++)
        any_is_bound |= (nodes->words[i] & machine.bound.words[i]) != 0;
    for (size_t i = 0; any_is_bound && i < SET_WORDS; i++)
        nodes->words[i] &= machine.bound.words[i];
    return set_count(nodes) > 0;
}

static int nearest_in(const node_set *nodes, int from)
{
    int nearest = ANY_NODE;
    for (size_t i = 0; i < SET_WORDS; i++) {
        for (unsigned long rest = nodes->words[i]; rest; rest &= rest - 1) {
            int to = (int)(i * WORD_BITS) + __builtin_ctzl(rest);
            if (nearest == ANY_NODE ||
                topology_distance(from, to) < topology_distance(from, nearest))
                nearest = to;
        }
    }
    return nearest;
}

static void adopt_usable(const node_set *nodes)
{
    bool has_changed = false;
    for (size_t i = 0; i < SET_WORDS; i++)
        has_changed |= usable.words[i] != nodes->words[i];
    if (!has_changed)
        return;
    for (int from = 0; from < MOST_NODES; from++)
        atomic_store_explicit(&usable.nearest[from], (short)nearest_in(nodes, from),
                              memory_order_relaxed);
    for (size_t i = 0; i < SET_WORDS; i++)
        usable.words[i] = nodes->words[i];
    usable.are_several = set_count(nodes) > 1;
}

void topology_refresh(void)
{
    node_set nodes = {0};
    if (topology_is_numa() && read_usable(&nodes))
        adopt_usable(&nodes);
}

void topology_refresh_by_clock(uint64_t now_ms)
{
    uint64_t stale_at_ms = usable.stale_at_ms;
    if (now_ms >= stale_at_ms &&
        atomic_compare_exchange_strong(&usable.stale_at_ms, &stale_at_ms, now_ms + REFRESH_MS))
        topology_refresh();
}

/* ---- Loading */

/* libnuma may allocate whenever it is asked. */
static void copy_distances(void *library)
{
    __typeof__(numa_distance) *distance = dlsym(library, "numa_distance");
    __typeof__(numa_max_node) *max_node = dlsym(library, "numa_max_node");
    if (!distance || !max_node || access("/sys/devices/system/node", R_OK) != 0)
        return;
    int limit = max_node() + 1;
    if (!(machine.distances = calloc((size_t)limit, (size_t)limit)))
        return;
    for (int i = 0; i < limit * limit; i++)
        machine.distances[i] = (unsigned char)distance(i / limit, i % limit);
    machine.node_limit = limit;
}

static void learn_distances(void)
{
    /* That constructor also tries set_mempolicy, for which a filter may kill. */
    if (!may_call(SYS_set_mempolicy))
        return;
    void *library = dlopen("libnuma.so.1", RTLD_NOW | RTLD_LOCAL);
    if (library)
        copy_distances(library);
    else
        (void)dlerror(); /* the program must not find our error there */
}

static void read_outside_policy(void)
{
    int policy = MPOL_DEFAULT;
    node_set named = {0};
    read_policy(&policy, &named, 0);
    policy &= POLICY_MODE;
    machine.outside_policy = policy != MPOL_DEFAULT && policy != MPOL_LOCAL;
    machine.local_matters = !machine.outside_policy || policy == MPOL_BIND;
    if (policy == MPOL_BIND)
        machine.bound = named;
}

/* Most machines have one, and this tells so by calls that the loader has made already. */
static bool has_only_node_0(void)
{
    char nodes[4];
    if (numa_kernel.read_text("/sys/devices/system/node/has_memory", nodes, sizeof nodes))
        return nodes[0] == '0' && nodes[1] == '\n';
    /* A kernel without NUMA has no such file, but has this one. */
    return numa_kernel.read_text(ONLINE_CPUS, nodes, sizeof nodes) || !may_call(SYS_mbind);
}

/* The file lists ranges, such as 0-31,64-95. */
static unsigned read_cpu_count(void)
{
    char ranges[64];
    unsigned highest = 0;
    if (!numa_kernel.read_text(ONLINE_CPUS, ranges, sizeof ranges))
        return 0;
    for (unsigned at = 0, cpu = 0; ranges[at]; at++) {
        cpu = ranges[at] >= '0' && ranges[at] <= '9' ? 10 * cpu + (unsigned)(ranges[at] - '0') : 0;
        highest = cpu > highest ? cpu : highest;
    }
    return highest + 1;
}

void topology_load(void)
{
    node_set nodes = {0};
    if (has_only_node_0())
        return;
    read_outside_policy();
    if (!read_usable(&nodes))
        return;
    if (set_count(&machine.bound) != 1) /* a cpuset may grow, but a policy stays */
        learn_distances();
    machine.cpu_count = read_cpu_count();
    adopt_usable(&nodes);
    topology_has_several_nodes = true;
}

/* ---- Questions */

int topology_nearest_node(void)
{
    if (!topology_is_numa())
        return 0;
    unsigned node = 0;
    int saved = errno;
    if (usable.are_several && (GETCPU_IS_IN_VDSO || may_call(SYS_getcpu)))
        getcpu(NULL, &node);
    errno = saved;
    return usable.nearest[node % MOST_NODES];
}

int topology_current_node(void)
{
    bool has_a_choice = topology_is_numa() && machine.local_matters && usable.are_several;
    return has_a_choice ? topology_nearest_node() : ANY_NODE;
}

bool topology_is_usable(int node)
{
    if (!topology_is_numa())
        return node == 0;
    return node >= 0 && node < MOST_NODES && usable.words[node / WORD_BITS] >> node % WORD_BITS & 1;
}

bool topology_has_outside_policy(void)
{
    return topology_is_numa() && machine.outside_policy;
}

int topology_distance(int from, int to)
{
    if (from == to || from == ANY_NODE || to == ANY_NODE)
        return 0;
    bool is_known = from < machine.node_limit && to < machine.node_limit;
    return is_known ? 1 + machine.distances[from * machine.node_limit + to] : INT_MAX - 1;
}

unsigned topology_cpu_count(void)
{
    return topology_is_numa() ? machine.cpu_count : read_cpu_count();
}
