/* move_pages and mbind. Without target nodes, the first moves nothing. */
#include "numa/placement.h"

#include <limits.h>
#include <numaif.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "numa/hooks.h"

#define WORD_BITS (sizeof(unsigned long) * CHAR_BIT)
#define SAMPLES   8

static const void *os_page_of(const void *address)
{
    return (const void *)((uintptr_t)address & ~((uintptr_t)getpagesize() - 1));
}

void placement_locate(const void **os_pages, int *nodes, size_t count)
{
    long failure =
        numa_kernel.call(SYS_move_pages, 0, (long)count, (long)os_pages, 0, (long)nodes, 0);
    for (size_t i = 0; i < count; i++) {
        nodes[i] = failure || nodes[i] < 0 ? ANY_NODE : nodes[i];
        *(const void *volatile *)&os_pages[i] = NULL;
    }
}

int placement_node_of(const void *address, int intended)
{
    int node = ANY_NODE;
    if (topology_is_numa())
        placement_locate(&(const void *){os_page_of(address)}, &node, 1);
    if (node != ANY_NODE)
        return node;
    return intended != ANY_NODE ? intended : topology_nearest_node();
}

int placement_node_of_range(const char *start, size_t size)
{
    if (!topology_is_numa())
        return ANY_NODE;
    const void *samples[SAMPLES];
    int nodes[SAMPLES] = {0};
    for (size_t i = 0; i < SAMPLES; i++)
        samples[i] = os_page_of(start + (size - 1) / (SAMPLES - 1) * i);
    placement_locate(samples, nodes, SAMPLES);
    int found = ANY_NODE;
    for (size_t i = 0; i < SAMPLES; i++)
        if (nodes[i] != ANY_NODE && nodes[i] != found)
            found = found == ANY_NODE ? nodes[i] : SEVERAL_NODES;
    return found;
}

static bool prefer(void *start, size_t size, int node)
{
    size_t words = node / WORD_BITS + 1; /* a whole set is too much for malloc's stack */
    unsigned long preferred[words];
    for (size_t i = 0; i < words; i++)
        preferred[i] = i + 1 == words ? 1UL << (node % WORD_BITS) : 0;
    return numa_kernel.call(SYS_mbind, (long)start, (long)size, MPOL_PREFERRED, (long)preferred,
                            (long)(words * WORD_BITS + 1), 0) == 0;
}

void placement_bind(void *start, size_t size, int node)
{
    if (topology_is_numa() && node != ANY_NODE)
        prefer(start, size, node);
}

void placement_touch_for(char *start, size_t size, int node)
{
    if (node == ANY_NODE || node == topology_nearest_node() || topology_has_outside_policy() ||
        !prefer(start, size, node))
        return;
    for (size_t at = 0; at < size; at += (size_t)getpagesize())
        *(volatile char *)(start + at) = 0;
    numa_kernel.call(SYS_mbind, (long)start, (long)size, MPOL_DEFAULT, 0, 0, 0);
}
