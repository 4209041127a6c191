/* Where blocks are put, and which thread gets them next. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/fresh.h"
#include "tests/support/process.h"
#include "tests/support/survivors.h"
#include "tests/support/worker.h"

enum { LINE = 64, L1_SETS = 64, ROWS = 512 };

FRESH_TEST(the_rows_of_a_matrix_start_in_all_the_sets_of_a_cache,
           .each = "2K 3K 4000 4K 6K 8000 8K 12000 16000")
{
    size_t starts[L1_SETS] = {0};
    for (size_t i = 0; i < ROWS; i++)
        starts[(uintptr_t)blocks_take(1, variant_size(variant)) / LINE % L1_SETS]++;
    for (size_t set = 0; set < L1_SETS; set++)
        assert_at_most(starts[set], ROWS / 3);
}

FRESH_TEST(an_aligned_buffer_of_a_round_size_wastes_nothing, .each = "4K 8K 12K 16K")
{
    void *buffer = aligned_alloc(4 * KIB, variant_size(variant));
    assert_int_equal(malloc_usable_size(buffer), variant_size(variant));
    free(buffer);
}

/* Uses the class enough to earn a cache, and leaves room in that. */
static void use_class(size_t size)
{
    for (int round = 0; round < 8; round++)
        blocks_drop(blocks_take(256 * KIB, size));
    blocks_take(4 * size, size);
}

static bool gets_what_it_frees_for_another_thread(size_t size)
{
    use_class(size);
    block *theirs = worker_take(worker_start(ANY_CPU), 1, size);
    uintptr_t address = (uintptr_t)theirs;
    blocks_drop(theirs);
    return (uintptr_t)blocks_take(1, size) == address;
}

FRESH_TEST(a_long_block_is_reused_by_the_thread_that_frees_it, .each = "512 3000 16K",
           .under = "ROOST_PAGE_HOME=shared")
{
    assert_true(gets_what_it_frees_for_another_thread(variant_size(variant)));
}

FRESH_TEST(one_that_shares_cache_lines_is_not, .each = "16 80 480")
{
    assert_false(gets_what_it_frees_for_another_thread(variant_size(variant)));
}

FRESH_TEST(nor_is_one_from_another_home, .under = "ROOST_PAGE_HOME=thread")
{
    assert_false(gets_what_it_frees_for_another_thread(3000));
}

enum { SCATTERED_BYTES = 24 * MIB };

static void *scattered[SCATTERED_BYTES / LINE];
static size_t scattered_count;

static void *take_in_random_order(void *size)
{
    uint64_t seed = 3;
    scattered_count = SCATTERED_BYTES / variant_size(size);
    for (size_t i = 0; i < scattered_count; i++) {
        size_t other = random_below(&seed, i + 1);
        scattered[i] = scattered[other];
        scattered[other] = blocks_take(1, variant_size(size));
    }
    return NULL;
}

static void assert_pages_empty_once_all_is_freed(size_t frees_per_temporary)
{
    for (size_t i = 0; i < scattered_count; i++) {
        size_t size = malloc_usable_size(scattered[i]);
        free(scattered[i]);
        if ((i + 1) % frees_per_temporary == 0)
            blocks_drop(blocks_take(1, size));
    }
    struct mallinfo2 now = mallinfo2();
    assert_at_most(now.arena - now.keepcost, 3 * MIB);
}

/* A deep cache would otherwise keep a block of nearly every page. */
FRESH_TEST(cached_blocks_do_not_pin_a_structure_that_is_dropped, .each = "64 512")
{
    use_class(variant_size(variant));
    take_in_random_order((void *)variant);
    assert_pages_empty_once_all_is_freed(SIZE_MAX);
}

FRESH_TEST(not_even_if_the_program_allocates_meanwhile, .each = "200 500 700")
{
    take_in_random_order("128");
    assert_pages_empty_once_all_is_freed(variant_size(variant));
}

/* The thread adopts none of the pages, having adopted enough for now. */
FRESH_TEST(nor_one_that_another_thread_has_built)
{
    worker *builder = worker_start(ANY_CPU);
    block *earlier = worker_take(builder, 3 * MIB / 2, 512);
    use_class(512);
    survivors_among(earlier, 2);
    blocks_take(256 * KIB, 512);
    worker_call(builder, take_in_random_order, "512");
    assert_pages_empty_once_all_is_freed(SIZE_MAX);
}
