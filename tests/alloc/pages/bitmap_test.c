/* Every range of a few bitmaps, against a loop over single bits. */
#include "alloc/pages/bitmap.h"

#include <string.h>

#include "tests/support/variant.h"

#define DENSITIES "0 2 50 98 100" /* the percentage of bits that are set */

enum { WORDS = 3, BITS = 64 * WORDS };

static uint64_t words[WORDS];

static bool bit(const uint64_t *bitmap, size_t index)
{
    return bitmap[index / 64] >> index % 64 & 1;
}

static void check_every_range(const char *density, void (*check)(size_t, size_t, bool))
{
    uint64_t seed = variant_seed(density);
    for (size_t i = 0; i < BITS; i++)
        words[i / 64] |= (uint64_t)(random_below(&seed, 100) < variant_size(density)) << i % 64;
    for (size_t end = 0; end <= BITS; end++) {
        for (size_t from = 0; from <= end; from++) {
            check(from, end, false);
            check(from, end, true);
        }
    }
}

static void check_searches(size_t from, size_t end, bool value)
{
    size_t next = from;
    while (next < end && bit(words, next) != value)
        next++;
    assert_int_equal(bitmap_next(words, from, end, value), next);

    size_t start = end;
    while (start > 0 && bit(words, start - 1) == value)
        start--;
    assert_int_equal(bitmap_run_start(words, end, value), start);

    size_t count = 0;
    for (size_t i = from; i < end; i++)
        count += bit(words, i);
    assert_int_equal(bitmap_count(words, from, end), count);
}

FRESH_TEST(searches_and_counts_agree_with_single_bits, .each = DENSITIES)
{
    check_every_range(variant, check_searches);
}

static void check_fill(size_t from, size_t end, bool value)
{
    uint64_t filled[WORDS];
    memcpy(filled, words, sizeof words);
    bitmap_fill(filled, from, end, value);
    for (size_t i = 0; i < BITS; i++)
        if (bit(filled, i) != (i >= from && i < end ? value : bit(words, i)))
            fail_msg("bit %zu after filling %zu to %zu", i, from, end);
}

FRESH_TEST(filling_changes_just_its_range, .each = DENSITIES)
{
    check_every_range(variant, check_fill);
}
