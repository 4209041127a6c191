/* Reads the maps and pagemap files. The thread's own are used, since the process's are empty once
 * its main thread has exited. */
#include "gc/roots/mappings.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysinfo.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/pagemap.h"
#include "alloc/sys/vm.h"
#include "gc/threads/procfs.h"

#define BATCH_PAGES   2048
#define PROTECTED_MAX (1024 * MIB) /* more is taken for reserved space, if read page by page */
#define BATCH_RUNS    64

BULKY static struct {
    bool tried, missed;
    int pagemap, memory;
    union {
        char text[BATCH_PAGES * sizeof(uint64_t)];
        uint64_t entries[BATCH_PAGES];
    };
    unsigned char wanted[BATCH_PAGES];
} scratch;

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* start-end permissions offset device inode name */
static mapping parse_line(char *line)
{
    mapping m = {0};
    m.range.start = (char *)strtoul(line, &line, 16);
    m.range.end = (char *)strtoul(line + 1, &line, 16);
    m.readable = line[1] == 'r';
    m.writable = line[2] == 'w';
    m.shared = line[4] == 's';
    for (int field = 0; field < 4; field++)
        line += 1 + strcspn(line + 1, " ");
    const char *name = line + strspn(line, " ");
    m.is_memory = starts_with(name, "/dev/zero") || starts_with(name, "/dev/shm/") ||
                  starts_with(name, "/dev/hugepages/") || starts_with(name, "/memfd:") ||
                  starts_with(name, "/SYSV") || starts_with(name, "[anon_shmem");
    m.special = !m.is_memory && (starts_with(name, "[v") || starts_with(name, "anon_inode:") ||
                                 starts_with(name, "/sys/") || starts_with(name, "/dev/"));
    return m;
}

typedef struct {
    vector *mappings;
    bool complete;
} listing;

static void list_mapping(char *line, void *context)
{
    listing *found = context;
    mapping *m = vector_append(found->mappings, sizeof *m);
    if (m)
        *m = parse_line(line);
    found->complete &= m != NULL;
}

bool mappings_read(vector *out)
{
    listing found = {out, true};
    out->count = 0;
    return procfs_visit_lines("/proc/thread-self/maps", list_mapping, &found) == 0 &&
           found.complete && out->count > 0;
}

static int pagemap(void)
{
    if (!scratch.tried) {
        scratch.pagemap = kernel_open(PAGEMAP_PATH);
        scratch.memory = -1;
    }
    scratch.tried = true;
    return scratch.pagemap;
}

/* A process that is not dumpable, or a kernel without the file, is a limit that the manual states.
 */
static void note_failure_with(int file)
{
    scratch.missed |= file != -EACCES && file != -ENOENT;
}

/* In a private mapping, a page that has been written to is anonymous, and present or swapped. */
static bool find_private_pages(const char *start, size_t count)
{
    size_t bytes = count * sizeof(uint64_t);
    size_t offset = (uintptr_t)start / vm_page_size() * sizeof(uint64_t);
    if (KERNEL(pread64, pagemap(), scratch.entries, bytes, offset) != (long)bytes)
        return false;
    for (size_t i = 0; i < count; i++)
        scratch.wanted[i] = (scratch.entries[i] & (PAGE_PRESENT | PAGE_SWAPPED)) &&
                            !(scratch.entries[i] & (PAGE_OF_FILE | PAGE_GUARD));
    return true;
}

/* mincore cannot tell a page that is in swap from one that was never used. */
static bool anything_is_in_swap(void)
{
    struct sysinfo system;
    return KERNEL(sysinfo, &system) != 0 || system.freeswap != system.totalswap;
}

static void find_pages(char *start, size_t count, pages_sort sort)
{
    bool shared = sort == PAGES_SHARED_MEMORY || sort == PAGES_SHARED_FILE;
    if (!shared && find_private_pages(start, count))
        return;
    if (sort == PAGES_PROTECTED)
        note_failure_with(pagemap());
    size_t page_size = vm_page_size();
    if (sort == PAGES_PROTECTED || (sort != PAGES_SHARED_FILE && anything_is_in_swap()) ||
        KERNEL(mincore, start, count * page_size, scratch.wanted) != 0)
        memset(scratch.wanted, sort != PAGES_PROTECTED, count);
    for (size_t i = 0; i < count; i++, start += page_size)
        scratch.wanted[i] = (scratch.wanted[i] & 1) && vm_is_readable((span){start, start + 1});
}

/* The kernel reads past the protection for us. */
static void visit_copies(span range, span_visitor *visit, void *context)
{
    if (scratch.memory < 0)
        scratch.memory = kernel_open("/proc/thread-self/mem");
    for (char *at = range.start; at < range.end; at += sizeof scratch.text) {
        size_t bytes = min_size((size_t)(range.end - at), sizeof scratch.text);
        long copied = KERNEL(pread64, scratch.memory, scratch.text, bytes, at);
        if (copied != (long)bytes)
            note_failure_with(scratch.memory);
        visit((span){scratch.text, scratch.text + (copied > 0 ? copied : 0)}, context);
    }
    memset(scratch.text, 0, sizeof scratch.text); /* it is a root itself */
}

static void visit_run(span run, pages_sort sort, span_visitor *visit, void *context)
{
    if (run.start < run.end && sort == PAGES_PROTECTED)
        visit_copies(run, visit, context);
    else if (run.start < run.end)
        visit(run, context);
}

/* Gives the number of runs, or a negative number. */
static long scan(scan_request *request)
{
    static bool guards_are_unknown; /* before Linux 6.15 */
    for (;; guards_are_unknown = true) {
        request->inverted = IS_FILE | IS_ZERO_PAGE | (guards_are_unknown ? 0 : IS_GUARD);
        request->all_of = request->inverted;
        long count = KERNEL(ioctl, pagemap(), SCAN_PAGEMAP, request);
        if (count != -EINVAL || guards_are_unknown)
            return count;
    }
}

/* Gives the part of the range that the kernel would not scan. */
static span visit_by_scanning(span range, pages_sort sort, span_visitor *visit, void *context)
{
    scanned_run runs[BATCH_RUNS];
    while (range.start < range.end) {
        scan_request request = {
            .size = sizeof request,
            .start = align_down(range.start, vm_page_size()),
            .end = align_up(range.end, vm_page_size()),
            .runs = runs,
            .run_count = BATCH_RUNS,
            .any_of = IS_PRESENT | IS_SWAPPED,
            .reported = IS_PRESENT,
        };
        long count = scan(&request);
        if (count < 0) {
            bool passing = count == -ENOMEM || pagemap() < 0;
            if (passing && sort == PAGES_PROTECTED && span_bytes(range) > PROTECTED_MAX)
                note_failure_with(pagemap());
            break;
        }
        for (long i = 0; i < count; i++)
            visit_run(span_overlap(runs[i].range, range), sort, visit, context);
        explicit_bzero(runs, (size_t)count * sizeof *runs); /* they may point into blocks */
        range.start = count < BATCH_RUNS ? range.end : request.walk_end;
    }
    return range;
}

void mappings_visit_written(span range, pages_sort sort, span_visitor *visit, void *context)
{
    if (sort == PAGES_PRIVATE || sort == PAGES_PROTECTED)
        range = visit_by_scanning(range, sort, visit, context);
    if (range.start >= range.end || (sort == PAGES_PROTECTED && span_bytes(range) > PROTECTED_MAX))
        return;
    size_t page_size = vm_page_size();
    for (char *batch = align_down(range.start, page_size); batch < range.end;
         batch += BATCH_PAGES * page_size) {
        size_t count =
            min_size((size_t)(align_up(range.end, page_size) - batch) / page_size, BATCH_PAGES);
        find_pages(batch, count, sort);
        for (size_t from = 0, end = 0; from < count; from = end + 1) {
            for (end = from; end < count && scratch.wanted[end];)
                end++;
            span run = {batch + from * page_size, batch + end * page_size};
            visit_run(span_overlap(run, range), sort, visit, context);
        }
    }
}

bool mappings_were_missed(void)
{
    return scratch.missed;
}

void mappings_close(void)
{
    if (!scratch.tried)
        return;
    KERNEL(close, scratch.pagemap);
    KERNEL(close, scratch.memory);
    scratch.tried = scratch.missed = false;
}
