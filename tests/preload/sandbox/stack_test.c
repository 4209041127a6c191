/* How much of its caller's stack Roost takes. The program is bound at start, so that the loader's
 * frames do not count. */
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/preload/sandbox/filters.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/blocks.h"
#include "tests/support/process.h"

#define PAINT   0xa5
#define PAINTED (16 * KIB)

/* Without optimisation, frames are several times as large. */
#ifdef __OPTIMIZE__
#define MOST_DEPTH KIB
#else
#define MOST_DEPTH (4 * KIB)
#endif

static void *volatile kept[60000];

static void *(*operator_new)(size_t size, const void *nothrow);

/* The functions that are measured keep nothing on the stack themselves. */
static void fill_and_drop(size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++)
        if ((kept[i] = malloc(size)))
            memset(kept[i], 1, size);
    for (size_t i = 0; i < count; i++)
        free(kept[i * 7 % count]);
}

static void use_every_path(void)
{
    fill_and_drop(LENGTH(kept), 500); /* reads the cgroup's files */
    fill_and_drop(60, MIB);           /* asks what is resident, and purges */
    for (size_t size = 8; size <= 64 * MIB; size *= 2) {
        free(calloc(1, size));
        free(calloc(1, size));
        free(aligned_alloc(size, size));
        free(operator_new(size, ""));
        kept[0] = realloc(size == 8 ? NULL : kept[0], size);
    }
    free(kept[0]);
}

static void use_a_little(void)
{
    kept[0] = malloc(100);
}

static void run_out_of_memory(void)
{
    static size_t count;
    for (size_t size = 64 * MIB; size >= 4 * KIB; size /= 4)
        while (count < LENGTH(kept) &&
               (kept[count] = count % 2 ? calloc(1, size) : realloc(malloc(1), size)))
            count++;
    kept[0] = realloc(kept[0], GIB) ?: kept[0];
    while (count > 0)
        free(kept[--count]);
}

static void free_what_is_kept(void)
{
    for (size_t i = 0; i < LENGTH(kept); i++)
        free(kept[i]);
}

__attribute__((noinline)) static volatile unsigned char *paint(void)
{
    volatile unsigned char area[PAINTED];
    for (size_t i = 0; i < PAINTED; i++)
        area[i] = PAINT;
    volatile unsigned char *volatile bottom = area;
    return bottom; /* NOLINT(clang-analyzer-core.StackAddressEscape): it is to be read later */
}

__attribute__((noinline)) static size_t depth_of(void work(void))
{
    volatile unsigned char *bottom = paint();
    work();
    size_t untouched = 0;
    while (bottom[untouched] == PAINT)
        untouched++;
    return PAINTED - untouched;
}

static void assert_shallow(size_t depth)
{
    if (getenv("SHOW_DEPTH"))
        printf("%zu bytes\n", depth);
    assert_in_range(depth, 64, MOST_DEPTH);
}

static void assert_every_path_is_shallow(void)
{
    operator_new = preloaded_symbol("_ZnwmRKSt9nothrow_t");
    assert_shallow(depth_of(use_every_path));
}

FRESH_TEST(every_path_is_shallow)
{
    assert_every_path_is_shallow();
}

/* Some of libc's plain string functions keep a table on the stack. */
FRESH_TEST(every_path_is_shallow_without_vector_instructions,
           .under = "GLIBC_TUNABLES=glibc.cpu.hwcaps=-SSE4_2")
{
    assert_every_path_is_shallow();
}

FRESH_TEST(every_path_is_shallow_when_purging_at_once,
           .under = "ROOST_PURGE_MS=0 ROOST_PAGE_HOME=thread")
{
    assert_every_path_is_shallow();
}

FRESH_TEST(every_path_is_shallow_under_an_inherited_filter, .before_exec = filter_as_a_service)
{
    assert_every_path_is_shallow();
}

FRESH_TEST(every_path_is_shallow_under_the_programs_filter, .each = "mincore mmap")
{
    kill_for("prctl", CALLS(variant_is(variant, "mmap") ? SYS_mmap : SYS_mincore));
    assert_every_path_is_shallow();
}

/* Survivors keep pages that are then punched, reused and emptied, by the clock and by the cap. */
static void thin_out_and_wait(void)
{
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < LENGTH(kept); i++)
            if (!kept[i] && (kept[i] = malloc(500 << i % 3)))
                memset(kept[i], 1, 500);
        for (size_t step = 50; step <= 5000; step *= 100) {
            for (size_t i = 0; i < LENGTH(kept); i++)
                if (i % step)
                    kept[i] = realloc(kept[i] ?: malloc(1), 0);
            for (int i = 0; i < 40; i++) {
                free(malloc(i == 39 ? GIB : 100));
                usleep(3000);
            }
        }
    }
}

FRESH_TEST(scavenging_is_shallow_under_the_programs_filter,
           .under = "ROOST_PURGE_MS=20 ROOST_MAX_HEAP=200M")
{
    kill_for("prctl", CALLS(SYS_mincore));
    assert_shallow(depth_of(thin_out_and_wait));
}

static void grow_a_block(void)
{
    kept[1] = realloc(kept[1], 60000);
}

/* With several nodes, a thread that has moved empties its heap, and that may purge. */
FRESH_TEST(moving_is_shallow, .under = "ROOST_PURGE_MS=0")
{
    cpu_set_t allowed;
    assert_int_equal(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (!CPU_ISSET(cpu, &allowed))
            continue;
        fill_and_drop(1000, 3000);
        kept[1] = malloc(1);
        process_run_on(cpu);
        assert_at_most(depth_of(grow_a_block), MOST_DEPTH);
    }
}

FRESH_TEST(reaching_the_cap_is_shallow, .under = "ROOST_MAX_HEAP=100M")
{
    assert_shallow(depth_of(run_out_of_memory));
}

FRESH_TEST(running_out_of_addresses_is_shallow)
{
    assert_int_equal(setrlimit(RLIMIT_AS, &(struct rlimit){256 * MIB, 256 * MIB}), 0);
    assert_shallow(depth_of(run_out_of_memory));
}

static size_t first_depth;

static void measure_first_call(const char *variant __attribute__((unused)))
{
    first_depth = depth_of(use_a_little);
}

FRESH_TEST(the_processs_first_call_is_shallow, .before_constructors = measure_first_call)
{
    assert_shallow(first_depth);
}

FRESH_TEST(reading_the_settings_is_shallow, .before_constructors = measure_first_call,
           .under = "ROOST_K=1.5 ROOST_MAX_HEAP=1G ROOST_STATS=text ROOST_LOG=/dev/null")
{
    assert_shallow(first_depth);
}

static void *measure(void *work)
{
    return (void *)depth_of(work);
}

static void *in_a_thread(void *function(void *), void *argument, size_t stack_bytes)
{
    pthread_attr_t attributes;
    pthread_t thread;
    void *result;
    pthread_attr_init(&attributes);
    if (pthread_attr_setstacksize(&attributes, stack_bytes) != 0)
        fresh_skip("threads with 16 KiB of stack");
    assert_int_equal(pthread_create(&thread, &attributes, function, argument), 0);
    pthread_join(thread, &result);
    return result;
}

FRESH_TEST(a_threads_first_call_is_shallow)
{
    assert_shallow((size_t)in_a_thread(measure, use_a_little, MIB));
    for (size_t i = 0; i < LENGTH(kept); i++)
        kept[i] = malloc(1000);
    assert_shallow((size_t)in_a_thread(measure, free_what_is_kept, MIB));
}

/* ---- The smallest thread that glibc allows, with a buffer of its own */

static void *work_beside_a_buffer(void *work)
{
    char buffer[4 * KIB];
    kept[1] = memset(buffer, 1, sizeof buffer);
    ((void (*)(void))work)();
    return kept[1] = NULL;
}

static void in_a_small_thread(void work(void))
{
    operator_new = preloaded_symbol("_ZnwmRKSt9nothrow_t");
    in_a_thread(work_beside_a_buffer, work, 16 * KIB);
}

static void work_and_inspect(void)
{
    use_every_path();
    malloc_trim(0);
    assert_at_least(mallinfo2().arena, 1);
}

static void work_and_exit(void)
{
    work_and_inspect();
    for (int i = 0; i < 100; i++)
        kept[0] = malloc(100000);
    exit(0);
}

#define LOGGED " ROOST_STATS=text ROOST_LOG=/dev/null"

FRESH_TEST(a_small_thread_prints_statistics, .under = "ROOST_GC=off" LOGGED)
{
    in_a_small_thread(work_and_exit);
}

FRESH_TEST(a_small_thread_collects, .under = "ROOST_GC=collect" LOGGED)
{
    in_a_small_thread(work_and_exit);
}

FRESH_TEST(a_small_thread_collects_in_short_pauses,
           .under = "ROOST_GC=collect ROOST_PAUSE_MS=5 ROOST_MARKERS=2" LOGGED)
{
    in_a_small_thread(work_and_exit);
}

FRESH_TEST(a_small_thread_reports_leaks, .under = "ROOST_GC=leaks ROOST_LEAK_STACKS=all" LOGGED)
{
    in_a_small_thread(work_and_exit);
}

FRESH_TEST(a_small_thread_takes_a_profile, .under = "ROOST_PROFILE=/dev/null/profile" LOGGED)
{
    in_a_small_thread(work_and_exit);
}

static void free_the_middle(void)
{
    kept[0] = malloc(100);
    free((char *)kept[0] + 16);
}

FRESH_TEST(a_small_thread_is_told_of_misuse, .aborts = true, .prints = "invalid pointer",
           .under = "ROOST_LOG=/dev/full")
{
    in_a_small_thread(free_the_middle);
}
