/* A page keeps the procedure for life, in place of the length that it was made with. */
#include "gc/roots/sparse.h"

#include "alloc/sys/clock.h"
#include "gc/heap/space.h"
#include "gc/mark/mark.h"
#include "gc/roots/mappings.h"

#define LEAST_BYTES        (32 * KIB) /* takes longer to scan than to ask the kernel about */
#define LEAST_BYTES_PER_NS 16         /* if asking seems slower, the thread was not running */

static struct {
    int procedure; /* 0 until it is registered, and negative if it cannot be */
    uint64_t asking_ns;
} sparse;

static void scan_written(span range, void *m)
{
    mark_part_of_block(m, range);
}

static marker *scan_block(void *start, marker *m, marker *unused, uintptr_t argument)
{
    (void)unused, (void)argument;
    size_t bytes = page_map_find_low((uintptr_t)start)->block_size;
    uint64_t before = clock_ns();
    mappings_visit_written((span){start, (char *)start + bytes}, scan_written, m);
    sparse.asking_ns += min_size(clock_ns() - before, bytes / LEAST_BYTES_PER_NS);
    return m;
}

/* Without the procedure, a block is read whole. */
static void describe(page *p, void *unused)
{
    (void)unused;
    if (p->block_size < LEAST_BYTES || p->descriptor != p->block_size)
        return;
    if (sparse.procedure == 0)
        sparse.procedure = kind_add_procedure(scan_block);
    if (sparse.procedure > 0)
        p->descriptor = (uintptr_t)sparse.procedure << 2 | DESCRIPTOR_PROCEDURE;
}

void sparse_blocks_describe(void)
{
    sparse.asking_ns = 0;
    spaces_visit_young(describe, NULL);
}

uint64_t sparse_blocks_asking_ns(void)
{
    return sparse.asking_ns;
}
