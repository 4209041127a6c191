/* Any size and alignment, impossible ones included, and the limits of the address space. */
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "tests/preload/support/entry_points.h"
#include "tests/preload/support/glibc.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

#define ADDRESS_LIMIT (256 * MIB)

static const size_t impossible[] = {
    SIZE_MAX,     SIZE_MAX - 15,    SIZE_MAX - 4095, SIZE_MAX - 2 * MIB, SIZE_MAX - GIB,
    SIZE_MAX / 2, SIZE_MAX / 2 + 1, (size_t)1 << 60, (size_t)1 << 57,
};

FRESH_TEST(an_impossible_size_gives_null_and_enomem, .each = ALLOCATORS)
{
    for (size_t i = 0; i < LENGTH(impossible); i++)
        for (size_t alignment = 16; alignment <= GIB; alignment <<= 13)
            assert_fails(allocate_with(variant, alignment, impossible[i]), NULL, ENOMEM);
    assert_non_null(allocate_with(variant, 16, 100));
}

FRESH_TEST(an_impossible_alignment_gives_null_and_enomem, .each = ALIGNED_ALLOCATORS)
{
    assert_fails(allocate_with(variant, (size_t)1 << 62, 8), NULL, ENOMEM);
    assert_fails(allocate_with(variant, (size_t)1 << 63, (size_t)1 << 63), NULL, ENOMEM);
}

FRESH_TEST(a_bad_alignment_is_treated_as_by_the_glibc_that_is_loaded,
           .each = "aligned_alloc memalign")
{
    static const size_t alignments[] = {0, 1, 3, 12, 24, 100, 4097, SIZE_MAX};
    void *(*theirs)(size_t, size_t) = glibc_function(variant);
    for (size_t i = 0; i < LENGTH(alignments); i++) {
        errno = 0;
        bool granted = theirs(alignments[i], 64) != NULL;
        int error = errno;
        errno = 0;
        assert_int_equal(allocate_with(variant, alignments[i], 64) != NULL, granted);
        assert_int_equal(errno, error);
    }
}

/* Were it granted, the program would be killed later for using it. */
FRESH_TEST(a_size_that_the_kernel_would_refuse_gives_null)
{
    size_t size = (size_t)1 << 45;
    if (mmap(NULL, size, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED)
        fresh_skip("this kernel grants any size");
    assert_fails(malloc(size), NULL, ENOMEM);
    assert_at_most(process_peak_bytes(), 16 * MIB);
}

#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Wunknown-warning-option"
#pragma GCC diagnostic ignored "-Wuse-after-free" /* a failed realloc frees nothing */

FRESH_TEST(a_failed_growth_leaves_the_block_intact, .each = "24 20K 1M 40M")
{
    static const size_t overflowing[][2] = {
        {SIZE_MAX, 2}, {2, SIZE_MAX / 2 + 1}, {(size_t)1 << 32, ((size_t)1 << 32) + 1}};
    size_t size = variant_size(variant);
    void *kept = memset(malloc(size), 'k', size);
    /* NOLINTBEGIN(clang-analyzer-unix.Malloc): it cannot know that these fail */
    for (size_t i = 0; i < LENGTH(impossible); i++)
        assert_fails(realloc(kept, impossible[i]), NULL, ENOMEM);
    for (size_t i = 0; i < LENGTH(overflowing); i++) {
        assert_fails(calloc(overflowing[i][0], overflowing[i][1]), NULL, ENOMEM);
        assert_fails(reallocarray(kept, overflowing[i][0], overflowing[i][1]), NULL, ENOMEM);
    }
    blocks_drop(blocks_take(1, size));
    assert_filled(kept, 'k', size);
    free(kept);
    /* NOLINTEND(clang-analyzer-unix.Malloc) */
}

static void *free_watching_errno(void *chain)
{
    for (block *each = chain, *next; each; each = next) {
        next = each->next;
        errno = EDOM;
        free(each);
        free(NULL);
        assert_int_equal(errno, EDOM);
    }
    return NULL;
}

/* The kernel refuses to purge a locked page, so free meets a failing system call. */
FRESH_TEST(free_never_changes_errno, .each = "64 20K 1M 40M", .under = "ROOST_PURGE_MS=0")
{
    block *mine = blocks_take(16 * MIB, variant_size(variant));
    block *theirs = blocks_take(16 * MIB, variant_size(variant));
    if (mlock(mine, 1) != 0 || mlock(theirs, 1) != 0)
        fresh_skip("mlock is not permitted");
    free_watching_errno(mine);
    thread_join(thread_start(free_watching_errno, theirs));
}

/* Several at once, since the first block of a page is aligned to anything. */
static void assert_blocks_fit(const char *function, size_t alignment, size_t size)
{
    char *made[3];
    for (size_t i = 0; i < LENGTH(made); i++) {
        made[i] = allocate_with(function, alignment, size);
        assert_non_null(made[i]);
        assert_aligned(made[i], alignment < 16 ? 16 : alignment);
        assert_at_least(malloc_usable_size(made[i]), size);
        made[i][0] = made[i][size - 1] = (char)i;
    }
    for (size_t i = 0; i < LENGTH(made); i++) {
        assert_true(made[i][0] == (char)i && made[i][size - 1] == (char)i);
        free(made[i]);
    }
}

FRESH_TEST(any_size_is_aligned_to_16, .each = "malloc calloc realloc")
{
    for (size_t size = 1; size <= 9000; size++)
        assert_blocks_fit(variant, 16, size);
    for (size_t power = 8 * KIB; power <= 64 * MIB; power *= 2)
        for (size_t size = power; size < 2 * power; size += power / 2)
            for (size_t near = size - 1; near <= size + 1; near++)
                assert_blocks_fit(variant, 16, near);
}

FRESH_TEST(alignments_to_a_gib_are_met, .each = ALIGNED_ALLOCATORS)
{
    for (size_t alignment = sizeof(void *); alignment <= GIB; alignment *= 2) {
        const size_t sizes[] = {1, 100, 5000, 100000, alignment - 1, alignment, alignment + 1};
        for (size_t i = 0; i < LENGTH(sizes); i++)
            assert_blocks_fit(variant, alignment, sizes[i]);
    }
    assert_at_most(process_peak_bytes(), 128 * MIB);
}

static void limit_address_space(const char *variant __attribute__((unused)))
{
    assert_int_equal(setrlimit(RLIMIT_AS, &(struct rlimit){ADDRESS_LIMIT, ADDRESS_LIMIT}), 0);
}

FRESH_TEST(three_quarters_of_a_small_address_space_serve_any_size_in_turn,
           .before_exec = limit_address_space)
{
    assert_at_least(blocks_exhaust_in_every_size(), ADDRESS_LIMIT * 3 / 4);
    void *whole = malloc(ADDRESS_LIMIT * 3 / 4);
    assert_non_null(whole);
    free(whole);
}

FRESH_TEST(threads_leave_the_program_its_share_of_a_small_address_space,
           .before_exec = limit_address_space)
{
    for (int i = 0; i < 7; i++)
        worker_take(worker_start(ANY_CPU), ADDRESS_LIMIT / 12, 256 * KIB);
    assert_ptr_not_equal(
        mmap(NULL, ADDRESS_LIMIT / 4, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), MAP_FAILED);
}

FRESH_TEST(address_space_that_one_thread_freed_serves_another, .before_exec = limit_address_space,
           .under = "ROOST_PAGE_HOME=thread ROOST_K=inf")
{
    static const size_t sizes[] = {256, 4 * MIB, 2048};
    for (size_t i = 0; i < LENGTH(sizes); i++) {
        worker *sleeper = worker_start(ANY_CPU);
        worker_drop(sleeper, worker_take(sleeper, ADDRESS_LIMIT * 3 / 4, sizes[i]));
    }
}

FRESH_TEST(limit_may_be_set_while_the_program_runs)
{
    blocks_drop(blocks_take(8 * MIB, 100));
    limit_address_space(variant);
    assert_non_null(malloc(ADDRESS_LIMIT * 3 / 4));
    assert_fails(malloc(ADDRESS_LIMIT / 4), NULL, ENOMEM);
}

FRESH_TEST(holes_between_large_blocks_do_not_split_mappings, .each = "40K 256K 2100K",
           .slow = "2100K")
{
    static void *made[200000];
    for (size_t i = 0; i < LENGTH(made); i++)
        assert_non_null(made[i] = malloc(variant_size(variant)));
    for (size_t i = 0; i < LENGTH(made); i += 2)
        free(made[i]);
    assert_at_most(process_mappings(), 999);
    malloc_trim(0);
    assert_at_most(process_mappings(), 999);
}
