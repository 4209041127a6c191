/* The kernel's pagemap file. Older headers lack these names. */
#pragma once

#include <sys/ioctl.h>
#include <unistd.h>

#include "alloc/sys/base.h"
#include "alloc/sys/kernel.h"

/* The thread's own, since the process's is empty once its main thread has exited. */
#define PAGEMAP_PATH "/proc/thread-self/pagemap"

/* Reading gives a word for each page. */
#define PAGE_PRESENT    (UINT64_C(1) << 63)
#define PAGE_SWAPPED    (UINT64_C(1) << 62)
#define PAGE_OF_FILE    (UINT64_C(1) << 61)
#define PAGE_GUARD      (UINT64_C(1) << 58)
#define PAGE_EXCLUSIVE  (UINT64_C(1) << 56)
#define PAGE_SOFT_DIRTY (UINT64_C(1) << 55)

/* The PAGEMAP_SCAN request of Linux 6.7, which skips what has no page tables. */
typedef struct {
    uint64_t size, flags;
    char *start, *end, *walk_end;
    struct scanned_run *runs;
    uint64_t run_count, most_pages;
    uint64_t inverted, all_of, any_of, reported; /* sets of the categories below */
} scan_request;

typedef struct scanned_run {
    span range;
    uint64_t categories;
} scanned_run;

enum {
    IS_REGISTERED = 1, /* with a userfaultfd, for asynchronous write protection */
    IS_WRITTEN = 2,
    IS_FILE = 4,
    IS_PRESENT = 8,
    IS_SWAPPED = 16,
    IS_ZERO_PAGE = 32,
    IS_GUARD = 256,
};

#define SCAN_PAGEMAP _IOWR('f', 16, scan_request)

/* Keeps a descriptor, for when the process may no longer open the file. It shows no more than one
 * that an ordinary user opens. One thread at a time may call this. */
void pagemap_hold(void);

/* That descriptor or a new one, or a negative number. pagemap_close accepts any of them. */
int pagemap_open(void);
void pagemap_close(int file);

/* Reads the words of `count` pages, or gives false. Inline, to spare malloc's stack. */
ALWAYS_INLINE bool pagemap_read(int file, const void *address, uint64_t *entries, size_t count)
{
    size_t bytes = count * sizeof *entries;
    size_t offset = (uintptr_t)address / (size_t)getpagesize() * sizeof *entries;
    return KERNEL(pread64, file, entries, bytes, offset) == (long)bytes;
}
