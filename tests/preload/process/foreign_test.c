/* Blocks that some other allocator made. */
#include <dlfcn.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/preload/support/entry_points.h"
#include "tests/preload/support/glibc.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

#define RIVAL "./librival.so"

static void (*volatile release)(void *) = free;

static size_t glibc_bytes_in_use(void)
{
    struct mallinfo2 (*info)(void) = glibc_function("mallinfo2");
    return info().uordblks + info().hblkhd;
}

static void *adopt_blocks_of_glibc(void *size_pointer)
{
    size_t size = *(size_t *)size_pointer;
    void *(*make)(size_t) = glibc_function("malloc");
    void *(*make_aligned)(size_t, size_t) = glibc_function("memalign");
    size_t (*glibc_usable_size)(void *) = glibc_function("malloc_usable_size");
    size_t before = glibc_bytes_in_use();
    for (size_t total = 0; total < 8 * MIB; total += size + 1000) {
        void *made = make(size);
        assert_int_equal(malloc_usable_size(made), glibc_usable_size(made));
        free(made);
        free(make_aligned(256, size));

        void *grown = realloc(memset(make(size), 'p', size), 3 * size);
        assert_filled(grown, 'p', size);
        assert_at_least(malloc_usable_size(grown), 3 * size);
        free(grown);
    }
    assert_at_most(glibc_bytes_in_use(), before + 256 * KIB);
    return NULL;
}

/* glibc takes these from the program break, from mmap, and from a thread's arena. */
FRESH_TEST(host_measures_grows_and_frees_blocks_that_glibc_made, .each = "24 3000 1M")
{
    size_t size = variant_size(variant);
    adopt_blocks_of_glibc(&size);
    thread_join(thread_start(adopt_blocks_of_glibc, &size));
}

FRESH_TEST(a_block_of_glibcs_is_known_after_the_program_has_moved_the_break)
{
    void *(*make)(size_t) = glibc_function("malloc");
    void *made = make(3000);
    size_t before = glibc_bytes_in_use();
    assert_ptr_not_equal(sbrk(4 * MIB), (void *)-1);
    free(made);
    assert_at_most(glibc_bytes_in_use(), before - 3000);
}

static void let_glibc_allocate(void)
{
    void *(*make)(size_t) = glibc_function("malloc");
    assert_true(make(100) && make(MIB));
}

FRESH_TEST(a_block_of_a_plugins_allocator_is_not_passed_to_glibc,
           .aborts_saying = "not from malloc")
{
    let_glibc_allocate();
    void *(*allocate)(size_t) = dlsym(dlopen(RIVAL, RTLD_NOW), "rival_allocate");
    release(allocate(100));
}

/* The low bits say where glibc would have put it. */
FRESH_TEST(a_lookalike_of_a_glibc_block_is_not_passed_to_glibc, .each = "0 33 37 50 113",
           .aborts_saying = "not from malloc")
{
    let_glibc_allocate();
    size_t *words =
        mmap(NULL, 64 * KIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (size_t i = 0; i < 1000; i++)
        words[i] = variant_size(variant);
    release(&words[100]);
}
