/* Ways of using memory in which an allocator can put it on the wrong node. Each thread asks the
 * kernel where the memory that it uses is, while the stopwatch stands still. */
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "bench/lps/collector.h"
#include "bench/lps/locality.h"
#include "bench/lps/nodes.h"
#include "bench/lps/report.h"
#include "bench/lps/team.h"
#include "tests/support/process.h"

enum { EARLIER_BLOCKS = 3, REUSE_ROUNDS = 4 };
enum { THREADS_PER_NODE = 8, THREAD_BYTES = 4 << 20 };
enum { WORKING_SET = 1000, REPLACEMENTS_BEFORE = 100, REPLACEMENTS_AFTER = 1000 };

static unsigned short seed[3] = {1, 2, 3};

/* One block, of 16 to 511 bytes. */
static block *small_block(void)
{
    size_t least = (size_t)16 << nrand48(seed) % 5;
    size_t size = least + (size_t)nrand48(seed) % least;
    return blocks_take(size, size);
}

/* ---- One thread allocates a block, and a worker on each node fills a part */

static struct {
    char *start;
    size_t size;
    size_t rotation; /* which part the first node fills */
} shared = {.size = 256 * MIB};

static void allocate_shared(void)
{
    shared.start = door.allocate(shared.size);
    if (!shared.start)
        err(1, "cannot allocate %zu bytes", shared.size);
}

static void release_shared(void)
{
    door.release(shared.start);
    shared.start = NULL;
    door.collect();
}

static void fill_part(size_t node)
{
    size_t size = shared.size / nodes_count();
    char *part = shared.start + (node + shared.rotation) % nodes_count() * size;
    memset(part, 1, size);
    team_meet();
    if (node == 0)
        stopwatch_stop();
    locality_sample(part, size);
}

static void share_a_block(void)
{
    stopwatch_start();
    allocate_shared();
    team_run(nodes_count(), fill_part);
    stopwatch_start();
    release_shared();
    stopwatch_stop();
}

static void share_reused_blocks(void)
{
    for (int i = 0; i < EARLIER_BLOCKS; i++) {
        allocate_shared();
        touch_pages(shared.start, shared.size);
        release_shared();
    }
    for (shared.rotation = 0; shared.rotation < REUSE_ROUNDS; shared.rotation++)
        share_a_block();
}

/* ---- Short threads start on each node in turn */

static void *live_briefly(void *unused)
{
    block *chain = NULL;
    for (size_t bytes = 0; bytes < THREAD_BYTES; bytes += chain->size)
        chain = blocks_join(small_block(), chain);
    stopwatch_stop();
    locality_sample_chain(chain);
    stopwatch_start();
    blocks_drop(chain);
    return unused;
}

static void short_threads(void)
{
    stopwatch_start();
    for (size_t i = 0; i < THREADS_PER_NODE * nodes_count(); i++) {
        worker *thread = registered_worker_start(i);
        worker_call(thread, live_briefly, NULL);
        registered_worker_stop(thread);
    }
    stopwatch_stop();
}

/* ---- A thread moves, and goes on replacing a small working set */

static block *working_set[WORKING_SET];

/* Each block gives way to one of its own size, so the allocator need never leave its fast path. */
static void replace_working_set(size_t times)
{
    for (size_t step = 0; step < times * WORKING_SET; step++) {
        block **slot = &working_set[nrand48(seed) % WORKING_SET];
        size_t size = (*slot)->size;
        blocks_drop(*slot);
        *slot = blocks_take(size, size);
    }
}

static void moving_thread(void)
{
    stopwatch_start();
    for (size_t i = 0; i < WORKING_SET; i++)
        working_set[i] = small_block();
    replace_working_set(REPLACEMENTS_BEFORE);
    process_run_on(nodes_cpu_for(nodes_current() + 1));
    replace_working_set(REPLACEMENTS_AFTER);
    stopwatch_stop();
    for (size_t i = 0; i < WORKING_SET; i++)
        locality_sample_chain(working_set[i]);
}

/* ---- Choosing one */

static const struct {
    const char *name;
    void (*run)(void);
    int most_arguments;
} situations[] = {
    {"first-touch", share_a_block, 4},
    {"first-touch-reused", share_reused_blocks, 4},
    {"short-threads", short_threads, 3},
    {"moving-thread", moving_thread, 3},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; i < sizeof situations / sizeof *situations; i++) {
        if (argc < 3 || argc > situations[i].most_arguments ||
            strcmp(argv[2], situations[i].name) != 0)
            continue;
        door_open(argv[1]);
        if (argc == 4)
            shared.size = parse_count(argv[3], 1024 * GIB);
        if (shared.size < 4 * KIB)
            errx(2, "the block has at least %zu bytes", 4 * KIB);
        /* Stay where the allocator's start-up has put its first pages. */
        process_run_on(nodes_cpu_for(nodes_current()));
        situations[i].run();
        report_finish();
        return 0;
    }
    errx(2, "usage: situations malloc|GC_malloc NAME, where NAME is short-threads, moving-thread,\n"
            "first-touch [BYTES] or first-touch-reused [BYTES]");
}
