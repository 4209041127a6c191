/* Each block of a chain carries a mark on every page, which is checked when it is dropped. */
#include "tests/support/blocks.h"

#include <dlfcn.h>
#include <err.h>
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/process.h"
#include "tests/support/stale.h"

enum { SMALLEST_PAGE = 4096 };

static void do_nothing(void)
{
}

/* A stale pointer to a wiped block keeps only that block alive, and not the rest of its chain. */
static void wipe_link(void *link)
{
    *(void **)link = NULL;
}

static void (*collect_garbage)(void);

/* Wiping first keeps dead blocks out of this collection's roots, and after, out of the next's. */
static void collect_from_a_clean_stack(void)
{
    wipe_stale_pointers(SHALLOW_CALLS);
    collect_garbage();
    wipe_stale_pointers(SHALLOW_CALLS);
}

heap_door door = {malloc, free, do_nothing};

void *preloaded_symbol(const char *name)
{
    void *symbol = dlsym(RTLD_DEFAULT, name);
    if (!symbol)
        errx(1, "no preloaded library has %s", name);
    return symbol;
}

void door_open(const char *name)
{
    if (strcmp(name, "GC_malloc") == 0) {
        void (*set_interior)(int) = preloaded_symbol("GC_set_all_interior_pointers");
        void (*init)(void) = preloaded_symbol("GC_init");
        set_interior(0); /* else each block has an extra byte, and is a size class larger */
        init();
        collect_garbage = preloaded_symbol("GC_gcollect");
        door = (heap_door){preloaded_symbol(name), wipe_link, collect_from_a_clean_stack};
    } else if (strcmp(name, "malloc") != 0) {
        errx(2, "%s is neither malloc nor GC_malloc", name);
    }
}

static char mark_of(const void *start)
{
    return (char)((uintptr_t)start >> 4 | 1);
}

void touch_pages(void *start, size_t size)
{
    volatile char *bytes = start;
    for (size_t at = 0; at < size; at += SMALLEST_PAGE)
        bytes[at] = mark_of(start);
    if (size)
        bytes[size - 1] = mark_of(start);
}

static void check_pages(const char *start, size_t size)
{
    bool intact = !size || start[size - 1] == mark_of(start);
    for (size_t at = 0; at < size; at += SMALLEST_PAGE)
        intact &= start[at] == mark_of(start);
    if (!intact)
        errx(1, "the %zu live bytes at %p were overwritten", size, (const void *)start);
}

block *blocks_try_take(size_t total, size_t size)
{
    block *chain = NULL;
    for (size_t taken = 0; taken < total; taken += size) {
        block *added = door.allocate(size);
        if (!added)
            break;
        *added = (block){chain, size};
        touch_pages(added + 1, size - sizeof *added);
        chain = added;
    }
    return chain;
}

block *blocks_take(size_t total, size_t size)
{
    errno = 0;
    block *chain = blocks_try_take(total, size);
    size_t taken = blocks_bytes(chain);
    if (taken < total)
        err(1, "got only %zu of %zu bytes in blocks of %zu", taken, total, size);
    return chain;
}

block *blocks_join(block *first, block *second)
{
    block **end = &first;
    while (*end)
        end = &(*end)->next;
    *end = second;
    return first;
}

size_t blocks_bytes(const block *chain)
{
    size_t bytes = 0;
    for (; chain; chain = chain->next)
        bytes += chain->size;
    return bytes;
}

void blocks_drop(block *chain)
{
    while (chain) {
        block *next = chain->next;
        check_pages((const char *)(chain + 1), chain->size - sizeof *chain);
        door.release(chain);
        chain = next;
    }
}

size_t blocks_exhaust_in_every_size(void)
{
    static const size_t sizes[] = {64, 5 * MIB, 1000, 300000, 40000, 24 * MIB, 128};
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        errno = 0;
        block *chain = blocks_try_take(GIB, sizes[i]);
        size_t taken = blocks_bytes(chain);
        if (taken >= GIB || errno != ENOMEM)
            err(1, "no ENOMEM after %zu bytes in blocks of %zu", taken, sizes[i]);
        least = taken < least ? taken : least;
        blocks_drop(chain);
    }
    return least;
}
