/* Each member of glibc's malloc family reaches our heap and means what it does in glibc. */
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "roost.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/blocks.h"
#include "tests/support/process.h"

#pragma GCC diagnostic ignored "-Wdeprecated-declarations" /* mallinfo */

static const char *library_of(const char *name)
{
    Dl_info found;
    assert_true(dladdr(preloaded_symbol(name), &found));
    return found.dli_fname;
}

static size_t bytes_in_use(void)
{
    struct mallinfo2 info = mallinfo2();
    return info.uordblks + info.hblkhd;
}

FRESH_TEST(the_whole_malloc_family_is_ours)
{
    char names[] = ALLOCATORS " free free_sized free_aligned_sized malloc_usable_size malloc_trim "
                              "mallinfo mallinfo2 mallopt malloc_stats malloc_info __libc_malloc "
                              "__libc_calloc __libc_realloc __libc_free __libc_memalign "
                              "__libc_valloc __libc_pvalloc __libc_mallinfo __libc_mallopt cfree";
    for (char *rest = names; rest;) {
        const char *name = strsep(&rest, " ");
        if (strcmp(library_of(name), getenv("TEST_PRELOAD")) != 0)
            fprintf(stderr, "%s comes from %s\n", name, library_of(name));
    }
}

FRESH_TEST(any_block_may_be_measured_grown_and_freed, .each = ALLOCATORS)
{
    for (size_t size = 1; size < 8 * MIB; size = size * 3 + 1) {
        void *made = allocate_with(variant, 256, size);
        assert_true(PRELOADED(roost_node_of)(made) >= 0);
        size_t usable = malloc_usable_size(made);
        assert_at_least(usable, size);
        memset(made, 'u', usable);
        void *grown = realloc(made, 2 * usable);
        assert_filled(grown, 'u', usable);
        void *shrunk = realloc(grown, size / 2 + 1);
        assert_filled(shrunk, 'u', size / 2 + 1);
        free(shrunk);
    }
    assert_at_most(bytes_in_use(), MIB);
}

FRESH_TEST(libc_aliases_share_the_heap)
{
    void *(*libc_malloc)(size_t) = preloaded_symbol("__libc_malloc");
    void *(*libc_calloc)(size_t, size_t) = preloaded_symbol("__libc_calloc");
    void *(*libc_realloc)(void *, size_t) = preloaded_symbol("__libc_realloc");
    void *(*libc_memalign)(size_t, size_t) = preloaded_symbol("__libc_memalign");
    void (*libc_free)(void *) = preloaded_symbol("__libc_free");
    void *made[] = {libc_calloc(MIB, 2), libc_memalign(4096, MIB), libc_malloc(MIB),
                    libc_realloc(malloc(10), MIB), malloc(MIB)};
    assert_filled(made[0], 0, 2 * MIB);
    assert_aligned(made[1], 4096);
    assert_at_least(bytes_in_use(), 6 * MIB);
    for (size_t i = 0; i < LENGTH(made); i++)
        libc_free(made[i]);
    assert_at_most(bytes_in_use(), MIB);
}

FRESH_TEST(sized_frees_release_their_blocks)
{
    void (*release)(void *, size_t) = preloaded_symbol("free_sized");
    void (*release_aligned)(void *, size_t, size_t) = preloaded_symbol("free_aligned_sized");
    release(NULL, 0);
    release_aligned(NULL, 64, 0);
    for (size_t size = 1; size < MIB; size += size / 64 + 1) {
        release(malloc(size), size);
        release(realloc(malloc(size + size / 4), size), size);
        release_aligned(aligned_alloc(1024, size), 1024, size);
    }
    assert_at_most(bytes_in_use(), 256 * KIB);
}

FRESH_TEST(size_zero_gives_a_block_of_its_own, .each = ALLOCATORS)
{
    void *first = allocate_with(variant, 64, 0);
    void *second = allocate_with(variant, 64, 0);
    assert_true(first && second && first != second);
    free(first);
    free(second);
}

FRESH_TEST(realloc_to_zero_frees)
{
    /* NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI) */
    assert_null(realloc(malloc(4 * MIB), 0));
    assert_null(reallocarray(malloc(4 * MIB), 0, 8));
    assert_at_most(bytes_in_use(), MIB);
}

FRESH_TEST(odd_alignments_are_refused_or_rounded_as_in_glibc)
{
    static const size_t bad[] = {0, 1, sizeof(void *) / 2, 24, 4097, SIZE_MAX};
    for (size_t i = 0; i < LENGTH(bad); i++) {
        void *untouched = &untouched;
        assert_int_equal(posix_memalign(&untouched, bad[i], 8), EINVAL);
        assert_ptr_equal(untouched, &untouched);
    }
    for (size_t alignment = 0; alignment < 200; alignment++) {
        size_t rounded = 16;
        while (rounded < alignment)
            rounded *= 2;
        void *made = memalign(alignment, 8);
        assert_non_null(made);
        assert_aligned(made, rounded);
    }
    volatile size_t too_large_to_round = SIZE_MAX / 2 + 2; /* clang refuses the constant */
    assert_fails(memalign(too_large_to_round, 8), NULL, EINVAL);
}

FRESH_TEST(valloc_and_pvalloc_work_in_pages)
{
    size_t page = (size_t)getpagesize();
    for (size_t size = 1; size < 40 * page; size += page - 1) {
        void *whole_pages = pvalloc(size);
        assert_aligned(valloc(size), page);
        assert_aligned(whole_pages, page);
        assert_at_least(malloc_usable_size(whole_pages), (size + page - 1) / page * page);
    }
}

FRESH_TEST(mallinfo_follows_use, .each = "112 20K 4M")
{
    size_t before = bytes_in_use();
    block *chain = blocks_take(16 * MIB, variant_size(variant));
    struct mallinfo2 info = mallinfo2();
    struct mallinfo old = mallinfo();
    assert_in_range(bytes_in_use() - before, 16 * MIB, 21 * MIB);
    assert_int_equal(info.arena, info.uordblks + info.fordblks);
    assert_int_equal(old.uordblks + old.hblkhd, bytes_in_use());
    blocks_drop(chain);
    assert_at_most(bytes_in_use(), before + 256 * KIB);
}

FRESH_TEST(mallopt_accepts_the_usual_tuning)
{
    static const int options[] = {M_TRIM_THRESHOLD, M_TOP_PAD,   M_MMAP_THRESHOLD,
                                  M_MMAP_MAX,       M_ARENA_MAX, M_ARENA_TEST};
    for (size_t i = 0; i < LENGTH(options); i++)
        assert_int_equal(mallopt(options[i], 65536), 1);
    blocks_drop(blocks_take(4 * MIB, 100000));
}

FRESH_TEST(mallopt_claims_to_perturb_only_if_it_does)
{
    if (mallopt(M_PERTURB, 0x5a) == 1)
        assert_filled(malloc(3000), 0xa5, 3000);
}

/* Whether a report has a number that could be this many bytes and some overhead. */
static bool mentions_about(const char *report, size_t bytes)
{
    for (char *at = (char *)report; (at = strpbrk(at, "0123456789"));) {
        size_t number = strtoull(at, &at, 10);
        if (number >= bytes && number < 2 * bytes)
            return true;
    }
    return false;
}

static const char *contents_of(FILE *file)
{
    static char text[65536];
    rewind(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    return text;
}

FRESH_TEST(malloc_stats_reports_use_on_standard_error)
{
    block *chain = blocks_take(16 * MIB, 1000);
    FILE *file = tmpfile();
    int real_stderr = dup(STDERR_FILENO);
    dup2(fileno(file), STDERR_FILENO);
    malloc_stats();
    dup2(real_stderr, STDERR_FILENO);
    assert_non_null(strstr(contents_of(file), "in use bytes"));
    assert_true(mentions_about(contents_of(file), blocks_bytes(chain)));
}

FRESH_TEST(malloc_info_reports_use_as_xml)
{
    block *chain = blocks_take(16 * MIB, 1000);
    FILE *file = tmpfile();
    assert_int_not_equal(malloc_info(1, file), 0);
    assert_int_equal(malloc_info(0, file), 0);
    const char *report = contents_of(file);
    assert_ptr_equal(strstr(report, "<malloc version="), report);
    assert_non_null(strstr(report, "</malloc>"));
    assert_true(mentions_about(report, blocks_bytes(chain)));
}
