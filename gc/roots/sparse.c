/* A huge block has a mapping of its own, so they are found without a pass over the pages. */
#include "gc/roots/sparse.h"

#include "alloc/sys/vm.h"
#include "alloc/thread/heap_walk.h"
#include "gc/heap/space.h"

#define LEAST_BYTES (32 * MIB)
#define MOST_SHARE  0.5 /* a fuller block is scanned faster in the usual way */

static struct {
    vector pages;
    int procedure; /* 0 until it is registered, and negative if it cannot be */
    span_visitor *scan;
} sparse;

static marker *scan_block(void *start, marker *m, marker *unused, uintptr_t argument)
{
    (void)unused, (void)argument;
    sparse.scan(page_span(page_map_find_low((uintptr_t)start)), m);
    return m;
}

/* Never allocates, as the heap walk holds a lock. If anything fails, the block is read whole. */
static void consider_mapping(span range, void *unused)
{
    (void)unused;
    page *p = traced_find(range.start).page;
    if (!p || p->block_size < LEAST_BYTES || p->descriptor != p->block_size ||
        vm_resident_share(page_span(p)) > MOST_SHARE)
        return;
    if (sparse.procedure == 0)
        sparse.procedure = kind_add_procedure(scan_block);
    if (sparse.procedure < 0 || sparse.pages.count == sparse.pages.capacity)
        return;
    ((page **)sparse.pages.items)[sparse.pages.count++] = p;
    p->descriptor = (uintptr_t)sparse.procedure << 2 | DESCRIPTOR_PROCEDURE;
}

void sparse_blocks_find(span_visitor *scan)
{
    sparse.scan = scan;
    size_t most = space_bytes() / LEAST_BYTES;
    if (most > 0 && vector_reserve(&sparse.pages, most, sizeof(page *)))
        heap_walk_mappings(consider_mapping, NULL);
}

void sparse_blocks_restore(void)
{
    page **pages = sparse.pages.items;
    for (size_t i = 0; i < sparse.pages.count; i++)
        pages[i]->descriptor = pages[i]->block_size;
    sparse.pages.count = 0;
}
