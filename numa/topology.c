/* Topology from libnuma, and placement. libnuma's constructor allocates and reads many files, so it
 * is loaded privately, and only where there is more than one node to choose from. */
#include "numa/topology.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <numa.h>
#include <numaif.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "numa/hooks.h"

#define WORD_BITS   (sizeof(unsigned long) * CHAR_BIT)
#define MASK_BITS   (MOST_NODES + 1) /* the kernel ignores the last bit that it is told of */
#define POLICY_MODE 0xff             /* the bits above it are flags */

#ifdef __x86_64__
#define GETCPU_IS_IN_VDSO true
#else
#define GETCPU_IS_IN_VDSO false
#endif

typedef struct {
    unsigned long words[MOST_NODES / WORD_BITS];
} node_set;

/* Written by topology_load, and read-only once `several` is set. */
static struct {
    node_set usable;
    bool outside_policy;
    bool local_matters;
    short nearest_usable[MOST_NODES];
    int node_limit;           /* above every usable node */
    unsigned char *distances; /* between usable nodes, in rows of node_limit */
} machine;

static atomic_bool several;
static atomic_int only_node; /* when not several */

static bool may_call(long number)
{
    return numa_kernel.allows(number, 0, 0, 0, 0, 0, 0);
}

static bool read_policy(int *policy, node_set *nodes, long flags)
{
    return numa_kernel.call(SYS_get_mempolicy, (long)policy, (long)nodes->words, MASK_BITS, 0,
                            flags, 0) == 0;
}

static bool set_has(const node_set *set, int node)
{
    return set->words[node / WORD_BITS] >> (node % WORD_BITS) & 1;
}

static int set_count(const node_set *set)
{
    int count = 0;
    for (size_t i = 0; i < MOST_NODES / WORD_BITS; i++)
        count += set->words[i] ? __builtin_popcountl(set->words[i]) : 0;
    return count;
}

/* libnuma answers 0 for a node that does not exist, and may allocate whenever it is asked. */
static bool copy_distances(__typeof__(numa_distance) *distance)
{
    int limit = MOST_NODES;
    while (!set_has(&machine.usable, limit - 1))
        limit--;
    machine.node_limit = limit;
    machine.distances = calloc((size_t)limit, (size_t)limit);
    bool known = distance && access("/sys/devices/system/node", R_OK) == 0;
    for (int from = 0; machine.distances && from < MOST_NODES; from++) {
        int least = INT_MAX;
        for (int to = 0; to < limit; to++) {
            if (!set_has(&machine.usable, to))
                continue;
            int away = from == to ? 0 : known ? distance(from, to) + 1 : 1;
            if (from < limit)
                machine.distances[from * limit + to] = (unsigned char)(away - (away > UCHAR_MAX));
            if (away < least) {
                least = away;
                machine.nearest_usable[from] = (short)to;
            }
        }
    }
    return machine.distances != NULL;
}

static bool learn_distances(void)
{
    /* That constructor also tries set_mempolicy, for which a filter may kill. */
    if (!may_call(SYS_set_mempolicy))
        return copy_distances(NULL);
    void *library = dlopen("libnuma.so.1", RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        (void)dlerror(); /* the program must not find our error there */
        return false;
    }
    __typeof__(numa_distance) *distance = dlsym(library, "numa_distance");
    return distance && copy_distances(distance);
}

static void read_outside_policy(void)
{
    int policy = MPOL_DEFAULT;
    node_set named = {0};
    read_policy(&policy, &named, 0);
    policy &= POLICY_MODE;
    machine.outside_policy = policy != MPOL_DEFAULT && policy != MPOL_LOCAL;
    machine.local_matters = !machine.outside_policy || policy == MPOL_BIND;
    if (policy == MPOL_BIND && set_count(&named) > 0)
        machine.usable = named;
}

/* Most machines have one, and this tells so by calls that the loader has made already. */
static bool has_only_node_0(void)
{
    char nodes[4];
    if (numa_kernel.read_text("/sys/devices/system/node/has_memory", nodes, sizeof nodes))
        return nodes[0] == '0' && nodes[1] == '\n';
    /* A kernel without NUMA has no such file, but has this one. */
    return numa_kernel.read_text("/sys/devices/system/cpu/online", nodes, sizeof nodes) ||
           !may_call(SYS_mbind);
}

void topology_load(void)
{
    if (has_only_node_0() || !read_policy(NULL, &machine.usable, MPOL_F_MEMS_ALLOWED) ||
        set_count(&machine.usable) == 0)
        return;
    if (set_count(&machine.usable) > 1) {
        read_outside_policy();
        if (learn_distances()) {
            several = true;
            return;
        }
    }
    int first = 0;
    while (!set_has(&machine.usable, first))
        first++;
    if (first != 0)
        only_node = first;
}

static int nearest_to_caller(void)
{
    unsigned node = 0;
    int saved = errno;
    if (GETCPU_IS_IN_VDSO || may_call(SYS_getcpu))
        getcpu(NULL, &node);
    errno = saved;
    return machine.nearest_usable[node % MOST_NODES];
}

int topology_current_node(void)
{
    return several && machine.local_matters ? nearest_to_caller() : ANY_NODE;
}

bool topology_is_usable(int node)
{
    return several ? node >= 0 && node < MOST_NODES && set_has(&machine.usable, node)
                   : node == only_node;
}

int topology_distance(int from, int to)
{
    bool known = several && from != ANY_NODE && to != ANY_NODE;
    return known ? machine.distances[from * machine.node_limit + to] : 0;
}

void topology_place(void *start, size_t size, int node, bool named_by_program)
{
    if (!several || node == ANY_NODE || (machine.outside_policy && !named_by_program))
        return;
    size_t words = node / WORD_BITS + 1; /* a whole set is too much for malloc's stack */
    unsigned long preferred[words];
    for (size_t i = 0; i < words; i++)
        preferred[i] = i + 1 == words ? 1UL << (node % WORD_BITS) : 0;
    numa_kernel.call(SYS_mbind, (long)start, (long)size, MPOL_PREFERRED, (long)preferred,
                     (long)(words * WORD_BITS + 1), 0);
}

int topology_node_of(const void *address, int intended)
{
    if (!several)
        return only_node;
    void *page = (void *)((uintptr_t)address & ~((uintptr_t)getpagesize() - 1));
    int node = ANY_NODE;
    numa_kernel.call(SYS_move_pages, 0, 1, (long)&page, 0, (long)&node, 0);
    if (node >= 0)
        return node;
    return intended != ANY_NODE ? intended : nearest_to_caller();
}
