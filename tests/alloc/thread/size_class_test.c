/* Size classes and the division by a reciprocal, for every size and every offset. */
#include "alloc/pages/size_class.h"

#include "alloc/pages/holes.h"
#include "alloc/thread/sharing.h"
#include "tests/support/fresh.h"

static bool is_for_aligned_requests(size_t size)
{
    return size >= 2 * KIB && size < 16 * KIB && size % (2 * CACHE_LINE) == 0;
}

static size_t smallest_class_by_search(size_t size, size_t alignment)
{
    for (size_t c = 1; c < CLASS_COUNT; c++)
        if (class_sizes[c] >= size && class_sizes[c] % alignment == 0 &&
            (alignment > CACHE_LINE || !is_for_aligned_requests(class_sizes[c])))
            return c;
    return CLASS_LARGE;
}

FRESH_TEST(every_size_gets_the_smallest_class_and_wastes_at_most_an_eighth)
{
    for (size_t size = 0; size <= SMALL_MAX; size++) {
        assert_int_equal(class_of(size), smallest_class_by_search(size, BLOCK_ALIGNMENT));
        assert_at_most(class_sizes[class_of(size)] - size, max_size(size / 8, BLOCK_ALIGNMENT));
    }
}

FRESH_TEST(an_aligned_size_gets_the_smallest_class_that_keeps_the_alignment)
{
    for (size_t alignment = BLOCK_ALIGNMENT; alignment <= GRANULE_SIZE; alignment *= 2)
        for (size_t size = 0; size <= SMALL_MAX + 1; size += size % 16 == 1 ? 15 : 1)
            assert_int_equal(class_of_aligned(size, alignment),
                             smallest_class_by_search(size, alignment));
    for (size_t size = 2 * KIB; size <= SMALL_MAX; size += 128)
        assert_at_most(class_sizes[class_of_aligned(size, 128)], size + size / 4);
    assert_int_equal(class_of_aligned(1, 2 * GRANULE_SIZE), CLASS_LARGE);
}

static void assert_pages_waste_at_most(size_t wanted, size_t one_part_in)
{
    for (size_t c = 1; c < CLASS_COUNT; c++) {
        size_t bytes = class_page_bytes(c, wanted);
        assert_at_least(bytes, max_size(wanted, class_sizes[c]));
        assert_int_equal(bytes % GRANULE_SIZE, 0);
        assert_at_most(bytes % class_sizes[c], bytes / one_part_in);
    }
}

FRESH_TEST(a_page_is_whole_granules_and_wastes_a_sixteenth_or_if_short_a_quarter)
{
    assert_pages_waste_at_most(64 * KIB, 16);
    assert_pages_waste_at_most(GRANULE_SIZE, 4);
}

FRESH_TEST(blocks_that_any_thread_may_cache_fill_their_cache_lines)
{
    for (size_t c = class_of(SHARED_FROM); c < CLASS_COUNT; c++)
        assert_int_equal(class_sizes[c] % CACHE_LINE, 0);
}

static void check_division(const page *p, size_t offset)
{
    if (page_index_of(p, (uintptr_t)p->start + offset) != offset / p->block_size ||
        page_is_block_start(p, p->start + offset) != (offset % p->block_size == 0))
        fail_msg("offset %zu among blocks of %zu", offset, p->block_size);
}

FRESH_TEST(multiplying_by_the_reciprocal_divides_every_offset)
{
    for (size_t c = 1; c < CLASS_COUNT; c++) {
        page p = {.start = (char *)(c << 40), .bytes = class_page_bytes(c, 64 * KIB)};
        page_format(&p, c);
        assert_int_equal(p.capacity, p.bytes / class_sizes[c]);
        for (size_t offset = 0; offset < p.bytes; offset++)
            check_division(&p, offset);
    }
}

FRESH_TEST(every_offset_of_a_large_page_is_in_its_one_block)
{
    uint64_t seed = 1;
    for (size_t bytes = GRANULE_SIZE; bytes >> 46 == 0; bytes *= 3) {
        page p = {.start = (char *)GRANULE_SIZE, .bytes = bytes};
        page_format(&p, CLASS_LARGE);
        check_division(&p, 0);
        check_division(&p, bytes - 1);
        for (int i = 0; i < 100; i++)
            check_division(&p, random_below(&seed, bytes));
    }
}

FRESH_TEST(every_block_of_a_page_lies_within_its_parts, .each = "16K 64K")
{
    for (size_t c = 1; c < CLASS_COUNT; c++) {
        page p = {.bytes = class_page_bytes(c, variant_size(variant))};
        page_format(&p, c);
        size_t part = page_part_bytes(&p);
        assert_at_most(p.bytes / part, MOST_PARTS);
        assert_at_most(p.capacity, MOST_BLOCKS);
        for (size_t i = 0; i < p.capacity; i++) {
            uint64_t parts = parts_of_blocks(&p, i, i + 1);
            index_range run = {(size_t)__builtin_ctzll(parts), 64 - (size_t)__builtin_clzll(parts)};
            assert_at_most(run.from * part, i * p.block_size);
            assert_at_least(run.end * part, (i + 1) * p.block_size);
            index_range blocks = blocks_within_parts(&p, run);
            assert_true(blocks.from <= i && i < blocks.end);
            assert_int_equal(parts_of_blocks(&p, blocks.from, blocks.end), parts);
        }
    }
}
