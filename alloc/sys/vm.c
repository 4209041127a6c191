/* Virtual memory, straight from the kernel. */
#include "alloc/sys/vm.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/seccomp.h"

#define BATCH_PAGES  128         /* a byte of malloc's stack for each */
#define WORTH_A_LOOK (256 * KIB) /* takes several times as long to clear as to ask about */
#define READ_WRITE   (PROT_READ | PROT_WRITE)
#define ANONYMOUS    (MAP_PRIVATE | MAP_ANONYMOUS)
#define LONG_GAP     (64 * KIB)

size_t vm_page_size(void)
{
    return (size_t)getpagesize();
}

static atomic_bool break_has_moved;

/* A filter that was written for glibc's malloc may allow nothing else. */
NOINLINE static char *move_break(size_t size)
{
    if (size > PTRDIFF_MAX / 2)
        return NULL;
    static atomic_bool moving; /* sbrk is not thread-safe */
    while (atomic_exchange(&moving, true))
        spin_pause();
    break_has_moved = true;
    int saved = errno;
    size_t padding = -(uintptr_t)sbrk(0) % vm_page_size();
    char *start = sbrk((intptr_t)(size + padding));
    errno = saved;
    moving = false;
    return (intptr_t)start == -1 ? NULL : start + padding;
}

/* With no other way left, the program's handler of SIGSYS decides, as it would for glibc. */
NOINLINE static char *map_despite_trap(size_t size)
{
    int saved = errno;
    long result = syscall(SYS_mmap, NULL, size, READ_WRITE, ANONYMOUS, -1, 0L);
    errno = saved;
    return result == -1 ? NULL : (char *)result;
}

static char *map_anywhere(size_t size)
{
    long result = KERNEL(mmap, NULL, size, READ_WRITE, ANONYMOUS, -1);
    if (result >= 0)
        return (char *)result;
    bool forbidden = !KERNEL_ALLOWS(mmap, NULL, size, READ_WRITE, ANONYMOUS, -1);
    if (forbidden && KERNEL_ALLOWS(brk))
        return move_break(size);
    return result == -SECCOMP_TRAPPED ? map_despite_trap(size) : NULL;
}

static char *map_with_slack(size_t size, size_t alignment)
{
    size_t padded;
    char *base = __builtin_add_overflow(size, alignment, &padded) ? NULL : map_anywhere(padded);
    if (!base)
        return NULL;
    /* Mappings grow downwards, so the top end lets neighbours merge into one. */
    char *start = align_down(base + alignment, alignment);
    vm_unmap(base, (size_t)(start - base));
    vm_unmap(start + size, (size_t)(base + alignment - start));
    return start;
}

void *vm_map(size_t size, size_t alignment)
{
    char *start = map_anywhere(size);
    if (start && start != align_down(start, alignment)) {
        vm_unmap(start, size);
        start = map_with_slack(size, alignment);
    }
    if (start)
        vm_use_huge_pages(start, size, false);
    return start;
}

bool vm_unmap(void *start, size_t size)
{
    if (size == 0 || KERNEL(munmap, start, size) == 0)
        return true;
    /* Out of mappings to split: the addresses are lost, but the memory need not be. */
    vm_purge(start, size);
    return false;
}

void *vm_remap(void *start, size_t size, size_t new_size, remap_freedom freedom)
{
    if (break_has_moved)
        return NULL; /* a mapping that grew past the break would keep that from moving again */
    long result = KERNEL(mremap, start, size, new_size, freedom == MAY_MOVE ? MREMAP_MAYMOVE : 0);
    return result < 0 ? NULL : (void *)result;
}

bool vm_purge(void *start, size_t size)
{
    return KERNEL(madvise, start, size, MADV_DONTNEED) == 0;
}

/* Extends what is zero, which ends at `done`, over a gap. That may be in swap, so it is purged. */
static char *zero_through_gap(char *done, span gap)
{
    if (span_bytes(gap) < LONG_GAP || !vm_purge(gap.start, span_bytes(gap)))
        return done;
    memset(done, 0, (size_t)(gap.start - done));
    return gap.end;
}

NOINLINE static void zero_by_asking(span range)
{
    size_t page_size = vm_page_size();
    char *done = range.start;
    char *first = align_up(range.start, page_size);
    span gap = {first, first};
    unsigned char states[BATCH_PAGES] = {0};
    for (;;) {
        size_t pages = min_size((size_t)(range.end - gap.end) / page_size, BATCH_PAGES);
        if (pages == 0 || KERNEL(mincore, gap.end, pages * page_size, states) != 0)
            break;
        for (size_t i = 0; i < pages; i++, gap.end += page_size) {
            if (states[i] & 1) {
                done = zero_through_gap(done, gap);
                gap.start = gap.end + page_size;
            }
        }
    }
    done = zero_through_gap(done, gap);
    memset(done, 0, (size_t)(range.end - done));
}

/* Reading an untouched page takes no memory, and a used one seldom starts with many zeros. */
static void zero_by_reading(span range)
{
    size_t page_size = vm_page_size();
    char *done = range.start;
    for (char *at = align_up(range.start, page_size); at + page_size <= range.end;
         at += page_size) {
        if (at[0] == 0 && memcmp(at, at + 1, page_size - 1) == 0) {
            memset(done, 0, (size_t)(at - done));
            done = at + page_size;
        }
    }
    memset(done, 0, (size_t)(range.end - done));
}

void vm_zero(span range)
{
    if (span_bytes(range) < WORTH_A_LOOK)
        memset(range.start, 0, span_bytes(range));
    else if (KERNEL_ALLOWS(mincore))
        zero_by_asking(range);
    else
        zero_by_reading(range);
}

void vm_use_huge_pages(void *start, size_t size, bool wanted)
{
    KERNEL(madvise, start, size, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

/* A filter that was written for an earlier release may kill for any other advice. */
static void advise_if_unfiltered(span range, int advice)
{
    if (!kernel_has_inherited_filter())
        KERNEL(madvise, range.start, span_bytes(range), advice);
}

void vm_collapse(span range)
{
    advise_if_unfiltered(range, MADV_COLLAPSE);
}

void vm_split_huge_page(char *os_page)
{
    advise_if_unfiltered((span){os_page, os_page + vm_page_size()}, MADV_COLD);
}

bool vm_is_locked(void *untouched)
{
    return KERNEL(madvise, untouched, vm_page_size(), MADV_DONTNEED) == -EINVAL;
}

bool vm_addresses_are_limited(void)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    KERNEL(prlimit64, 0, RLIMIT_AS, NULL, &limit);
    return limit.rlim_cur != RLIM_INFINITY;
}

/* False if there is anything in the way. Before Linux 4.17 the address is only a hint. */
static bool map_exactly(span range)
{
    long result = KERNEL(mmap, range.start, span_bytes(range), READ_WRITE,
                         ANONYMOUS | MAP_FIXED_NOREPLACE, -1);
    if (result == (long)range.start)
        vm_use_huge_pages(range.start, span_bytes(range), false);
    else if (result >= 0)
        vm_unmap((void *)result, span_bytes(range));
    return result == (long)range.start;
}

void vm_fill_holes(span range)
{
    if (map_exactly(range) || span_bytes(range) == vm_page_size() || vm_is_mapped(range))
        return;
    char *middle = range.start + round_down(span_bytes(range) / 2, vm_page_size());
    vm_fill_holes((span){range.start, middle});
    vm_fill_holes((span){middle, range.end});
}
