/* Virtual memory. Nothing here changes errno. */
#pragma once

#include <sys/mman.h>

#include "alloc/sys/base.h"

/* Older headers lack these. */
#ifndef MADV_POPULATE_READ
#define MADV_POPULATE_READ 22
#endif
#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif
#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102
#define MADV_GUARD_REMOVE  103
#endif

/* The size of a transparent huge page with 4 KiB OS pages, and our unit of address space. */
#define EXTENT_SIZE (2 * MIB)

size_t vm_page_size(void);

/* The OS pages that a range touches. One may be larger than a granule. */
static inline span vm_whole_pages(span range)
{
    return (span){align_down(range.start, vm_page_size()), align_up(range.end, vm_page_size())};
}

/* Zeroed memory on small pages, or NULL. `size` is a multiple of the OS page size. */
void *vm_map(size_t size, size_t alignment);
bool vm_unmap(void *start, size_t size);

typedef enum { IN_PLACE, MAY_MOVE } remap_freedom;

/* Resizes a mapping without copying; gives its address, or NULL with the mapping intact. */
void *vm_remap(void *start, size_t size, size_t new_size, remap_freedom freedom);

/* Gives the memory back, leaving zeros. Fails on locked memory. */
bool vm_purge(void *start, size_t size);

/* Fills private anonymous memory with zeros, without making long untouched stretches resident. */
void vm_zero(span range);

void vm_use_huge_pages(void *start, size_t size, bool wanted);

/* Moves whole extents to huge pages now, if the kernel can. */
void vm_collapse(span range);

/* Of a huge page that is partly purged, the kernel frees nothing until it is split. This has that
 * done now rather than when memory is short. The OS page is one that is about to be purged. */
void vm_split_huge_page(char *os_page);

bool vm_is_locked(void *untouched);

/* As by `ulimit -v`. */
bool vm_addresses_are_limited(void);

/* Maps zeroed memory wherever there is none in a range of whole OS pages, if it can. */
void vm_fill_holes(span range);

/* ---- Probes */

/* Whether the range has no hole. */
bool vm_is_mapped(span range);

/* Whether reading the whole range would raise no signal; true too, unless vm_can_probe. */
bool vm_is_readable(span range);
bool vm_can_probe(void);

/* Visits the parts that vm_is_readable, with far fewer calls. Their pages are faulted in. */
void vm_visit_readable(span range, span_visitor *visit, void *context);

/* Whether a whole mapping is of hugetlbfs. False before Linux 5.16. */
bool vm_is_hugetlb(span mapping);

typedef struct {
    size_t bytes;   /* with swap */
    size_t shared;  /* at most, in all of its shared memory */
    bool uses_swap; /* or may do */
} machine_memory;

machine_memory vm_machine_memory(void);
