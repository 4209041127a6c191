/* Without target nodes, move_pages moves nothing and reports where a page is. Unlike the tests'
 * census, this works on any number of nodes, and while the kernel's NUMA balancing moves pages. */
#include "bench/lps/locality.h"

#include <err.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "bench/lps/nodes.h"

enum { REMEMBERED_PAGES = 64, MOST_TRIES = 100 };

/* Small blocks share pages, so a sample remembers the kernel's latest answers. */
typedef struct {
    size_t bytes, remote_bytes;
    uintptr_t pages[REMEMBERED_PAGES];
    bool is_remote[REMEMBERED_PAGES];
} sample;

static struct {
    atomic_size_t bytes, remote_bytes;
} tally;

static bool page_is_remote(const char *address)
{
    unsigned own_node;
    if (getcpu(NULL, &own_node) != 0)
        err(1, "getcpu");
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        int node;
        if (syscall(SYS_move_pages, 0, 1, &address, NULL, &node, 0) != 0) {
            if (nodes_count() == 1)
                return false; /* a container may forbid the call, or the kernel lack NUMA */
            err(1, "move_pages");
        }
        if (node >= 0)
            return (unsigned)node != own_node;
        /* Balancing hides a page from some kernels' move_pages until its next use. */
        (void)*(const volatile char *)address;
    }
    errx(1, "the kernel does not say where %p is", (const void *)address);
}

static void add_range(sample *self, const char *start, size_t size)
{
    size_t page_size = (size_t)getpagesize();
    for (const char *at = start, *end = start + size; at < end;) {
        uintptr_t page = (uintptr_t)at / page_size;
        size_t slot = page % REMEMBERED_PAGES;
        if (self->pages[slot] != page) {
            self->pages[slot] = page;
            self->is_remote[slot] = page_is_remote(at);
        }
        size_t rest_of_page = page_size - (uintptr_t)at % page_size;
        size_t bytes = rest_of_page < (size_t)(end - at) ? rest_of_page : (size_t)(end - at);
        self->bytes += bytes;
        self->remote_bytes += self->is_remote[slot] ? bytes : 0;
        at += bytes;
    }
}

static void add_to_tally(const sample *taken)
{
    tally.bytes += taken->bytes;
    tally.remote_bytes += taken->remote_bytes;
}

static double share(size_t part, size_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

void locality_sample(const void *start, size_t size)
{
    sample taken = {0};
    add_range(&taken, start, size);
    add_to_tally(&taken);
}

double locality_sample_chain(const block *chain)
{
    sample taken = {0};
    for (; chain; chain = chain->next)
        add_range(&taken, (const char *)chain, chain->size);
    add_to_tally(&taken);
    return share(taken.remote_bytes, taken.bytes);
}

double locality_remote_share(void)
{
    return share(tally.remote_bytes, tally.bytes);
}
