/* mallocx and its kin. These cases hold for jemalloc too. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "tests/preload/peers/jemalloc.h"
#include "tests/preload/support/entry_points.h"

static size_t size_of(const void *b)
{
    return PRELOADED(sallocx)(b, 0);
}

static void assert_zero_from(const char *b, size_t from)
{
    if (from < size_of(b))
        assert_filled(b + from, 0, size_of(b) - from);
}

/* Whatever comes next is then made of dirty memory. */
static void leave_dirt(size_t size)
{
    for (int round = 0; round < 4; round++) {
        char *dirty[4];
        for (size_t i = 0; i < LENGTH(dirty); i++) {
            dirty[i] = malloc(size);
            memset(dirty[i], 'd', malloc_usable_size(dirty[i]));
        }
        for (size_t i = 0; i < LENGTH(dirty); i++)
            free(dirty[i]);
    }
}

FRESH_TEST(blocks_pass_between_the_two_interfaces, .each = "1 100 5000 100K 40M")
{
    size_t size = variant_size(variant);
    size_t before = fresh_figure("stats.allocated");
    for (size_t total = 0; total < 100 * MIB; total += size + 20 * KIB) {
        free(PRELOADED(mallocx)(size, 0));
        PRELOADED(dallocx)(malloc(size), 0);
        PRELOADED(sdallocx)(malloc(size), size, 0);
        free(PRELOADED(rallocx)(malloc(size), size + 1, 0));
    }
    assert_at_most(fresh_figure("stats.allocated"), before + 2 * MIB);
}

FRESH_TEST(the_size_is_as_foretold, .each = "1 16 64 4096 32K 4M")
{
    size_t alignment = variant_size(variant);
    int flags = ALIGNED_TO(alignment);
    for (size_t size = 1; size < 80 * MIB; size *= 2) {
        size_t sizes[] = {size, size + 1, size + size / 3, 2 * size - 1};
        for (size_t i = 0; i < LENGTH(sizes); i++) {
            char *b = PRELOADED(mallocx)(sizes[i], flags);
            size_t foretold = PRELOADED(nallocx)(sizes[i], flags);
            assert_int_equal((uintptr_t)b % alignment, 0);
            assert_at_least(foretold, sizes[i]);
            assert_int_equal(size_of(b), foretold);
            assert_int_equal(malloc_usable_size(b), foretold);
            assert_int_equal(PRELOADED(nallocx)(foretold, flags), foretold);
            b[foretold - 1] = 'x';
            PRELOADED(sdallocx)(b, sizes[i], flags);
        }
    }
}

FRESH_TEST(the_size_is_as_foretold_though_a_larger_block_was_just_freed)
{
    for (int round = 0; round < 200; round++)
        free(malloc(320 * KIB));
    assert_int_equal(size_of(PRELOADED(mallocx)(280 * KIB, 0)), PRELOADED(nallocx)(280 * KIB, 0));
}

FRESH_TEST(an_impossible_size_is_refused)
{
    assert_int_equal(PRELOADED(nallocx)(SIZE_MAX, 0), 0);
    assert_int_equal(PRELOADED(nallocx)(SIZE_MAX - 100, ALIGNED_TO(4096)), 0);
    assert_null(PRELOADED(mallocx)(SIZE_MAX, 0));
    assert_null(PRELOADED(mallocx)(1, 63));
    char *b = memset(PRELOADED(mallocx)(100 * KIB, 0), 'x', 100 * KIB);
    size_t size = size_of(b);
    assert_null(PRELOADED(rallocx)(b, SIZE_MAX, 0));
    assert_int_equal(PRELOADED(xallocx)(b, SIZE_MAX, 0, 0), size);
    assert_at_least(PRELOADED(xallocx)(b, size, SIZE_MAX, 0), size);
    assert_filled(b, 'x', 100 * KIB);
}

FRESH_TEST(zero_covers_the_whole_block, .each = "17 1100 70000 1100K")
{
    leave_dirt(variant_size(variant));
    assert_zero_from(PRELOADED(mallocx)(variant_size(variant), FLAGS_ZERO), 0);
    assert_zero_from(PRELOADED(mallocx)(variant_size(variant), FLAGS_ZERO | ALIGNED_TO(32)), 0);
}

static char *resize_and_check(char *b, size_t size, size_t alignment)
{
    int flags = FLAGS_ZERO | ALIGNED_TO(alignment);
    size_t old_size = size_of(b);
    memset(b, 'x', old_size);
    b = PRELOADED(rallocx)(b, size, flags);
    assert_int_equal((uintptr_t)b % alignment, 0);
    assert_int_equal(size_of(b), PRELOADED(nallocx)(size, flags));
    size_t kept = old_size < size_of(b) ? old_size : size_of(b);
    assert_filled(b, 'x', kept < size ? kept : size);
    assert_zero_from(b, kept);
    return b;
}

FRESH_TEST(rallocx_keeps_the_contents_and_clears_the_rest, .each = "1 256 64K")
{
    leave_dirt(2 * MIB);
    char *b = PRELOADED(mallocx)(1, 0);
    uint64_t seed = 1;
    for (size_t size = 1; size < 3 * MIB; size += size / 2 + 1)
        b = resize_and_check(b, size, variant_size(variant));
    for (int round = 0; round < 100; round++)
        b = resize_and_check(b, 1 + random_below(&seed, 2U << random_below(&seed, 20)),
                             variant_size(variant));
}

FRESH_TEST(a_huge_block_stays_aligned_as_it_grows)
{
    char *b = PRELOADED(mallocx)(33 * MIB, ALIGNED_TO(16 * MIB));
    b[0] = 'x';
    for (size_t size = 50 * MIB; size < 200 * MIB; size *= 3) {
        b = PRELOADED(rallocx)(b, size, ALIGNED_TO(16 * MIB));
        assert_int_equal((uintptr_t)b % (16 * MIB), 0);
        assert_int_equal(b[0], 'x');
    }
}

FRESH_TEST(xallocx_never_moves_a_block, .each = "100 200K 34M")
{
    size_t size = variant_size(variant);
    char *b = PRELOADED(mallocx)(size, 0);
    b[0] = 'x';
    size_t wanted[] = {size, 2 * size, size / 2, size + size / 2, 1};
    for (size_t i = 0; i < LENGTH(wanted); i++) {
        size_t old_size = size_of(b);
        size_t new_size = PRELOADED(xallocx)(b, wanted[i], wanted[i] / 4, 0);
        assert_int_equal(new_size, size_of(b));
        assert_true(new_size >= wanted[i] || new_size == old_size);
        assert_int_equal(b[0], 'x');
    }
}

FRESH_TEST(xallocx_keeps_every_byte_of_the_size_that_it_gives)
{
    char *b = memset(PRELOADED(mallocx)(1000, 0), 'x', 1000);
    assert_at_least(PRELOADED(xallocx)(b, 970, 0, 0), 1000);
    assert_filled(b, 'x', 1000);
}

FRESH_TEST(arenas_and_caches_may_be_named)
{
    unsigned arena = READ(unsigned, "arenas.create");
    unsigned cache = READ(unsigned, "tcache.create");
    int choices[] = {IN_ARENA(arena) | IN_CACHE(cache), IN_ARENA(arena) | NO_CACHE, IN_ARENA(0)};
    for (size_t i = 0; i < LENGTH(choices); i++) {
        char *b = PRELOADED(mallocx)(100, choices[i]);
        assert_int_equal(size_of(b), PRELOADED(nallocx)(100, 0));
        b = PRELOADED(rallocx)(memset(b, 'x', 100), 1000, choices[i] | FLAGS_ZERO);
        assert_filled(b, 'x', 100);
        assert_int_equal(b[999], 0);
        PRELOADED(dallocx)(b, choices[i]);
    }
    assert_int_equal(WRITE(unsigned, "tcache.flush", cache), 0);
    assert_int_equal(WRITE(unsigned, "tcache.destroy", cache), 0);
    assert_int_equal(CALL(NAME("arena.%u.destroy", arena)), 0);
}
