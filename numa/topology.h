/* NUMA nodes, and which of them the process may use. Until topology_load has run, and wherever NUMA
 * calls are refused, the machine has one node. Only topology_load allocates or changes errno. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#define MOST_NODES 1024
#define ANY_NODE   (-1)

/* May dlopen libnuma, so it belongs in a constructor and never inside malloc. */
void topology_load(void);

extern __attribute__((visibility("hidden"))) atomic_bool topology_has_several_nodes;

/* Whether the machine has, even if the process may use only one just now. */
static inline bool topology_is_numa(void)
{
    return topology_has_several_nodes;
}

/* Asks again which nodes the cpuset allows: at once, or unless that has been done lately. */
void topology_refresh(void);
void topology_refresh_by_clock(uint64_t now_ms);

/* The usable node nearest to the calling thread, or ANY_NODE where locality means nothing: with one
 * usable node, or under a policy that interleaves or prefers a node. */
int topology_current_node(void);

/* Where the kernel would put a page that the calling thread touched, were there no policy. */
int topology_nearest_node(void);

/* For small tables, in which a few nodes may share a place at no cost but locality. */
#define NODE_SLOTS 16

static inline unsigned topology_slot_of(int node)
{
    return node == ANY_NODE ? 0 : (unsigned)node % NODE_SLOTS;
}

bool topology_is_usable(int node);

/* Whether the process was started under a policy, as by numactl. */
bool topology_has_outside_policy(void);

/* Orders nodes by nearness; 0 within a node, or if either is ANY_NODE. */
int topology_distance(int from, int to);

/* About how many CPUs the machine has, or 0. On one node it reads a file. */
unsigned topology_cpu_count(void);
