/* Contents are written and read at probes, which thin out along a block to spare page faults. */
#include "tests/alloc/thread/holding.h"

#include <stdlib.h>
#include <string.h>

#include "alloc/pages/pool.h"
#include "alloc/thread/alloc.h"
#include "alloc/thread/check.h"
#include "tests/support/test.h"

static size_t next_probe(size_t at)
{
    if (at < 4 * KIB)
        return at + (at < 32 ? 1 : BLOCK_ALIGNMENT);
    return at + (at < 256 * KIB ? 4 * KIB : at < 4 * MIB ? 256 * KIB : 4 * MIB);
}

/* Never zero, so that a purge shows. */
static unsigned char byte_at(const holding *held, size_t at)
{
    return (unsigned char)((held->tag + at) * 0x9e3779b97f4a7c15U >> 56 | 1);
}

static void fill(const holding *held)
{
    for (size_t at = 0; at < held->size; at = next_probe(at))
        held->start[at] = byte_at(held, at);
    if (held->size > 0)
        held->start[held->size - 1] = byte_at(held, held->size - 1);
}

static void check_probes(const holding *held, size_t end)
{
    for (size_t at = 0; at < end; at = next_probe(at))
        if (held->start[at] != byte_at(held, at))
            fail_msg("byte %zu of %zu at %p has changed", at, held->size, (void *)held->start);
}

static void check_contents(const holding *held)
{
    check_probes(held, held->size);
    if (held->size > 0)
        assert_int_equal(held->start[held->size - 1], byte_at(held, held->size - 1));
}

static void check_zero(const holding *held)
{
    static const char zeros[SMALL_MAX];
    assert_int_equal(memcmp(held->start, zeros, min_size(held->size, sizeof zeros)), 0);
    for (size_t at = sizeof zeros; at < held->size; at = next_probe(at))
        assert_int_equal(held->start[at], 0);
    if (held->size > 0)
        assert_int_equal(held->start[held->size - 1], 0);
}

static page *page_of(const holding *held)
{
    page *p = page_map_find((uintptr_t)held->start);
    assert_non_null(p);
    assert_true(page_is_block_start(p, held->start));
    assert_in_range(held->size, 0, p->block_size);
    return p;
}

size_t random_block_size(uint64_t *seed)
{
    size_t roll = random_below(seed, 2000);
    if (roll < 2)
        return POOLED_PAGE_MAX - MIB + random_below(seed, POOLED_PAGE_MAX);
    if (roll < 30)
        return random_below(seed, SMALL_MAX << random_below(seed, 8));
    if (roll < 200)
        return class_sizes[1 + random_below(seed, CLASS_COUNT - 1)] + random_below(seed, 3) - 1;
    return random_below(seed, BLOCK_ALIGNMENT << random_below(seed, 8));
}

static size_t random_alignment(uint64_t *seed)
{
    size_t roll = random_below(seed, 200);
    return roll < 20 ? (size_t)1 << random_below(seed, roll == 0 ? 25 : 13) : 0;
}

void holding_take(holding *held, size_t size, uint64_t *seed)
{
    size_t alignment = random_alignment(seed);
    block_contents contents = random_below(seed, 4) == 0 ? ZEROED : UNCLEARED;
    *held = (holding){alloc_block(heap_of_thread(), size, alignment, contents), size,
                      random_next(seed)};
    page_of(held);
    assert_int_equal((uintptr_t)held->start % max_size(alignment, BLOCK_ALIGNMENT), 0);
    if (contents == ZEROED)
        check_zero(held);
    fill(held);
}

static void *move(const holding *held, size_t size)
{
    size_t roomy = alloc_size_for_growth(held->size, size);
    unsigned char *moved = alloc_block(heap_of_thread(), roomy, 0, UNCLEARED);
    assert_non_null(moved);
    for (size_t at = 0; at < min_size(held->size, size); at = next_probe(at))
        moved[at] = held->start[at];
    alloc_free(thread_heap, held->start);
    return moved;
}

void holding_resize(holding *held, size_t size)
{
    check_contents(held);
    page *p = page_of(held);
    void *kept = alloc_still_fits(p->block_size, size) ? held->start : NULL;
    if (p->size_class == CLASS_LARGE)
        kept = alloc_resize_large(p, size);
    size_t common = min_size(held->size, size);
    held->start = kept ? kept : move(held, size);
    held->size = size;
    page_of(held);
    check_probes(held, common);
    fill(held);
}

void holding_drop(holding *held)
{
    if (!held->start)
        return;
    check_contents(held);
    alloc_free(thread_heap, held->start);
    *held = (holding){0};
}

static int by_start(const void *left, const void *right)
{
    uintptr_t a = (uintptr_t)((const holding *)left)->start;
    uintptr_t b = (uintptr_t)((const holding *)right)->start;
    return (a > b) - (a < b);
}

void holdings_check(const holding *all, size_t count)
{
    alloc_check();
    holding *sorted = memcpy(test_malloc(count * sizeof *all), all, count * sizeof *all);
    qsort(sorted, count, sizeof *sorted, by_start);
    uintptr_t taken_up_to = 0;
    for (const holding *held = sorted; held < sorted + count; held++) {
        if (!held->start)
            continue;
        assert_in_range((uintptr_t)held->start, taken_up_to, UINTPTR_MAX);
        taken_up_to = (uintptr_t)held->start + page_of(held)->block_size;
        check_contents(held);
    }
    test_free(sorted);
}
