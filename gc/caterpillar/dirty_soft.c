/* Soft-dirty bits. They can only be cleared for the whole process at once, so after each pause the
 * first write to any page costs a fault. */
#include <fcntl.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/pagemap.h"
#include "alloc/sys/vm.h"
#include "gc/caterpillar/dirty.h"

#define BATCH_PAGES 2048

BULKY static struct {
    char *canary; /* a page that is written to after each clearing of ours, and at no other time */
    long process;
    uint64_t entries[BATCH_PAGES];
} soft;

static bool open_bits(void)
{
    soft.process = KERNEL(getpid);
    soft.canary = vm_map(vm_page_size(), vm_page_size());
    return soft.canary != NULL;
}

static void close_bits(void)
{
    if (soft.canary)
        vm_unmap(soft.canary, vm_page_size());
    soft.canary = NULL;
}

static bool read_entries(int pagemap, const char *start, size_t count)
{
    size_t bytes = count * sizeof(uint64_t);
    size_t offset = (uintptr_t)start / vm_page_size() * sizeof(uint64_t);
    return KERNEL(pread64, pagemap, soft.entries, bytes, offset) == (long)bytes;
}

/* A checkpointing tool, or the program, may clear the bits too. */
static bool is_intact(void)
{
    int pagemap = kernel_open(PAGEMAP_PATH);
    if (pagemap < 0)
        return false;
    bool read = read_entries(pagemap, soft.canary, 1);
    KERNEL(close, pagemap);
    return read && (soft.entries[0] & PAGE_SOFT_DIRTY) && soft.process == KERNEL(getpid);
}

static bool track(span range, span mapping)
{
    (void)range, (void)mapping;
    return true;
}

static void ignore(span range)
{
    (void)range;
}

static bool visit_written(int pagemap, span range, span_visitor *visit, void *context)
{
    size_t page_size = vm_page_size();
    for (char *batch = range.start; batch < range.end; batch += BATCH_PAGES * page_size) {
        size_t count = min_size((size_t)(range.end - batch) / page_size, BATCH_PAGES);
        if (!read_entries(pagemap, batch, count))
            return false;
        for (size_t i = 0; i < count; i++)
            if (soft.entries[i] & PAGE_SOFT_DIRTY)
                visit((span){batch + i * page_size, batch + (i + 1) * page_size}, context);
    }
    return true;
}

static bool restart(void)
{
    int file = (int)KERNEL(openat, AT_FDCWD, "/proc/thread-self/clear_refs", O_WRONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    bool cleared = KERNEL(write, file, "4", 1) == 1;
    KERNEL(close, file);
    *(volatile char *)soft.canary = 1;
    return cleared;
}

const dirty_tracker soft_dirty_tracker = {
    .name = "soft-dirty bits",
    .open = open_bits,
    .close = close_bits,
    .is_intact = is_intact,
    .track = track,
    .ignore = ignore,
    .visit_written = visit_written,
    .restart = restart,
};
