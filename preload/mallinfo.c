/* glibc's functions for looking at and tuning its heap, answered from ours. Its mmapped chunks
 * are our huge blocks, and its arena is everything else that we hold. */
#include <errno.h>
#include <malloc.h>
#include <stdio.h>

#include "alloc/thread/trim.h"
#include "gc/inspect/statistics.h"
#include "preload/dispatch.h"

static struct mallinfo2 gather(void)
{
    heap_usage usage;
    heap_walk_usage(&usage);
    size_t arena = excess(usage.total.page_bytes + usage.pooled, usage.huge_bytes);
    size_t in_use = excess(usage.total.block_bytes, usage.huge_bytes);
    return (struct mallinfo2){
        .arena = arena,
        .hblks = usage.huge_blocks,
        .hblkhd = usage.huge_bytes,
        .uordblks = in_use,
        .fordblks = excess(arena, in_use),
        .keepcost = usage.pooled,
    };
}

PUBLIC struct mallinfo2 mallinfo2(void)
{
    return gather();
}

PUBLIC struct mallinfo mallinfo(void)
{
    struct mallinfo2 wide = gather();
    return (struct mallinfo){
        .arena = (int)wide.arena,
        .hblks = (int)wide.hblks,
        .hblkhd = (int)wide.hblkhd,
        .uordblks = (int)wide.uordblks,
        .fordblks = (int)wide.fordblks,
        .keepcost = (int)wide.keepcost,
    };
}

PUBLIC void malloc_stats(void)
{
    struct mallinfo2 now = gather();
    (void)fprintf(stderr,
                  "Total (incl. mmap):\nsystem bytes     = %10zu\nin use bytes     = %10zu\n"
                  "mmap regions     = %10zu\nmmap bytes       = %10zu\n",
                  now.arena + now.hblkhd, now.uordblks + now.hblkhd, now.hblks, now.hblkhd);
}

PUBLIC int malloc_info(int options, FILE *stream)
{
    if (options != 0) {
        errno = EINVAL;
        return -1;
    }
    struct mallinfo2 now = gather();
    heap_usage usage;
    roost_stats stats = report_gather(&usage);
    int written = fprintf(stream,
                          "<malloc version=\"1\">\n"
                          "<total type=\"fast\" count=\"0\" size=\"0\"/>\n"
                          "<total type=\"rest\" count=\"%zu\" size=\"%zu\"/>\n"
                          "<total type=\"mmap\" count=\"%zu\" size=\"%zu\"/>\n"
                          "<system type=\"current\" size=\"%zu\"/>\n"
                          "<system type=\"max\" size=\"%zu\"/>\n"
                          "<aspace type=\"total\" size=\"%zu\"/>\n"
                          "</malloc>\n",
                          usage.total.pages, now.fordblks, now.hblks, now.hblkhd, now.arena,
                          stats.peak_bytes, stats.mapped_bytes);
    return written < 0 ? -1 : 0;
}

/* The padding is what glibc leaves at the top of its heap; ours has no top. */
PUBLIC int malloc_trim(size_t padding)
{
    (void)padding;
    return alloc_trim();
}

/* The parameters tune mechanisms that we lack, and glibc accepts even unknown ones. We refuse what
 * it refuses, and the one whose effect a program could see. */
PUBLIC int mallopt(int parameter, int value)
{
    if (parameter == M_PERTURB)
        return value == 0;
    return parameter != M_MXFAST || (value >= 0 && (size_t)value <= 80 * sizeof(size_t) / 4);
}

ALIAS(__libc_mallopt, mallopt);
PUBLIC struct mallinfo libc_mallinfo(void) __asm__("__libc_mallinfo")
    __attribute__((alias("mallinfo")));
