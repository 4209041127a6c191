/* Whatever a program has done, a trim leaves little resident but the OS pages that it has written
 * to and in which a live block lies. Histories are drawn from seeds. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/preload/support/entry_points.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

/* Descriptors, the page map, and the stacks and heaps of the threads. */
#define CONSTANT (2 * MIB)

/* The same with the states of blocks, each thread's cursors, and the collector's threads. */
#define CONSTANT_IF_TRACED (8 * MIB)

#define ALWAYS_FILLED (8 * KIB) /* a smaller block counts as written, whatever was */
#define STRETCH       (4 * KIB)

enum { THREADS = 6, PHASES = 24, SLOTS = 60000, PHASE_BYTES = 12 * MIB, PAGE_BITS = 1 << 23 };

typedef struct {
    unsigned char *start;
    uint32_t size, written; /* from the start */
    uint8_t last_phase;
    uint8_t pattern;
} record;

static record records[SLOTS];
static uint64_t seed;
static unsigned phase;

/* ---- Sets of OS pages. Two pages that are far apart may share a bit. */

typedef uint64_t page_set[PAGE_BITS / 64];

static page_set ever_written, live;

static void add_pages(page_set set, const void *start, size_t size)
{
    size_t page_size = (size_t)getpagesize();
    size_t last = ((uintptr_t)start + size - 1) / page_size;
    for (size_t at = (uintptr_t)start / page_size; at <= last; at++)
        set[at % PAGE_BITS / 64] |= UINT64_C(1) << at % 64;
}

static size_t bytes_that_may_be_resident(void)
{
    memset(live, 0, sizeof live);
    for (const record *r = records; r < records + SLOTS; r++)
        if (r->start)
            add_pages(live, r->start, malloc_usable_size(r->start));
    size_t pages = 0;
    for (size_t i = 0; i < LENGTH(live); i++)
        pages += (size_t)__builtin_popcountll(live[i] & ever_written[i]);
    return pages * (size_t)getpagesize();
}

/* ---- One block */

static void check_contents(const record *r)
{
    for (size_t at = 0; at < r->written; at += STRETCH / 4)
        assert_int_equal(r->start[at], r->pattern);
    assert_filled(r->start, r->pattern, r->written < 32 ? r->written : 32);
    assert_int_equal(r->start[r->written - 1], r->pattern);
}

static void drop(record *r)
{
    if (!r->start)
        return;
    check_contents(r);
    free(r->start);
    r->start = NULL;
}

static void fill(record *r, void *start, size_t size, size_t written)
{
    assert_non_null(start);
    r->start = start;
    r->size = (uint32_t)size;
    r->written = (uint32_t)written;
    r->pattern = (uint8_t)(1 + random_below(&seed, 255));
    memset(start, r->pattern, written);
    add_pages(ever_written, start, size <= ALWAYS_FILLED ? malloc_usable_size(start) : written);
}

static void *cleared_block(size_t size)
{
    unsigned char *b = calloc(1, size);
    assert_non_null(b);
    for (size_t at = 0; at < size; at += size <= STRETCH ? 1 : STRETCH / 8)
        assert_int_equal(b[at], 0);
    if (size <= 64 * KIB) /* which calloc writes itself */
        add_pages(ever_written, b, size);
    return b;
}

/* ---- One phase, in which a thread makes blocks of a kind and ends those whose time has come */

typedef struct {
    size_t least_size, written_share, survivor_share; /* each share is one in so many */
} phase_plan;

static void make_block(record *r, const phase_plan *plan)
{
    size_t size = plan->least_size + random_below(&seed, plan->least_size);
    size_t written = (size + plan->written_share - 1) / plan->written_share;
    drop(r);
    if (random_below(&seed, 8) == 0)
        fill(r, cleared_block(size), size, written);
    else
        fill(r, malloc(size), size, written);
    bool survives = random_below(&seed, plan->survivor_share) == 0;
    r->last_phase = (uint8_t)(phase + (survives ? random_below(&seed, PHASES) : 0));
}

static void *run_phase(void *unused)
{
    phase_plan plan = {
        .least_size = (size_t)16 << random_below(&seed, 17),
        .written_share = random_below(&seed, 2) ? 1 : (size_t)2 << random_below(&seed, 6),
        .survivor_share = (size_t)2 << random_below(&seed, 8),
    };
    size_t count = PHASE_BYTES / plan.least_size;
    for (size_t i = 0; i < count && i < SLOTS / 2; i++)
        make_block(&records[random_below(&seed, SLOTS)], &plan);
    for (record *r = records; r < records + SLOTS; r++)
        if (r->last_phase <= phase)
            drop(r);
    return unused;
}

static void assert_trim_leaves_what_is_live(size_t before, size_t constant)
{
    malloc_trim(0);
    size_t allowed = before + bytes_that_may_be_resident() + constant;
    assert_at_most(process_resident_bytes(), allowed);
    for (const record *r = records; r < records + SLOTS; r++)
        if (r->start)
            check_contents(r);
}

static void run_history(const char *variant, size_t constant)
{
    seed = strtoull(variant, NULL, 10);
    worker *threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        threads[i] = worker_start(ANY_CPU);
    memset(records, 0, sizeof records);
    memset(ever_written, 0, sizeof ever_written);
    bytes_that_may_be_resident();
    size_t before = process_resident_bytes();

    /* Each thread is idle but for its own phases, and the later ones have ever fewer. */
    for (phase = 0; phase < PHASES; phase++) {
        size_t still_working = 1 + (PHASES - 1 - phase) * THREADS / PHASES;
        worker_call(threads[random_below(&seed, still_working)], run_phase, NULL);
        if (random_below(&seed, 4) == 0 || phase == PHASES - 1)
            assert_trim_leaves_what_is_live(before, constant);
    }
    assert_at_least(process_peak_bytes(), before + PHASE_BYTES);
}

FRESH_TEST(a_trim_leaves_only_what_is_live, .each = "1 2 3 4")
{
    run_history(variant, CONSTANT);
}

FRESH_TEST(so_it_does_while_the_clock_purges_too, .each = "5", .under = "ROOST_PURGE_MS=0")
{
    run_history(variant, CONSTANT);
}

FRESH_TEST(so_it_does_with_traced_blocks, .each = "6 7", .under = "ROOST_GC=collect")
{
    run_history(variant, CONSTANT_IF_TRACED);
}
