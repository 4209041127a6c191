/* Asks mincore, or else pagemap, which needs only calls that the loader makes too. */
#include "alloc/sys/residency.h"

#include "alloc/sys/kernel.h"
#include "alloc/sys/pagemap.h"
#include "alloc/sys/vm.h"

#define BATCH_BYTES 128 /* of malloc's stack */

NOINLINE static double share_by_mincore(span range)
{
    unsigned char states[BATCH_BYTES] = {0};
    size_t pages = span_bytes(range) / vm_page_size();
    size_t resident = 0;
    for (size_t done = 0, count; done < pages; done += count) {
        count = min_size(pages - done, COUNT_OF(states));
        char *from = range.start + done * vm_page_size();
        if (KERNEL(mincore, from, count * vm_page_size(), states) != 0)
            return RESIDENCY_UNKNOWN;
        for (size_t i = 0; i < count; i++)
            resident += states[i] & 1;
    }
    return (double)resident / (double)pages;
}

NOINLINE static double share_by_pagemap(span range, uint64_t flag)
{
    uint64_t entries[BATCH_BYTES / 2 / sizeof(uint64_t)] = {0};
    size_t pages = span_bytes(range) / vm_page_size();
    int file = kernel_open(PAGEMAP_PATH);
    if (file < 0)
        return RESIDENCY_UNKNOWN;
    size_t flagged = 0;
    for (size_t done = 0, count; done < pages; done += count) {
        count = min_size(pages - done, COUNT_OF(entries));
        if (!pagemap_read(file, range.start + done * vm_page_size(), entries, count))
            break;
        for (size_t i = 0; i < count; i++)
            flagged += (entries[i] & flag) != 0;
    }
    KERNEL(close, file);
    return (double)flagged / (double)pages;
}

double residency_share(span range)
{
    range = vm_whole_pages(range);
    return KERNEL_ALLOWS(mincore) ? share_by_mincore(range) : share_by_pagemap(range, PAGE_PRESENT);
}

double residency_private_share(span range)
{
    return share_by_pagemap(vm_whole_pages(range), PAGE_EXCLUSIVE);
}
