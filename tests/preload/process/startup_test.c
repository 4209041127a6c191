/* Calls that come before anything is set up, and hosts that hide or refuse things. */
#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "roost.h"
#include "tests/preload/support/churn.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/blocks.h"
#include "tests/support/process.h"
#include "tests/support/refuse.h"
#include "tests/support/survivors.h"

static void *first_block;

static void allocate_first(const char *function)
{
    first_block = allocate_with(function, 64, 100);
    if (first_block)
        memset(first_block, 'x', 100);
}

FRESH_TEST(any_allocation_may_come_before_constructors, .each = ALLOCATORS,
           .before_constructors = allocate_first)
{
    churn_here_and_in_a_new_thread();
    assert_filled(first_block, 'x', 100);
    assert_at_least(malloc_usable_size(first_block), 100);
    free(first_block);
}

#pragma GCC diagnostic ignored "-Wdeprecated-declarations" /* mallinfo */

static void ask_first(const char *function)
{
    if (variant_is(function, "free"))
        free(NULL);
    else if (variant_is(function, "malloc_usable_size"))
        assert_int_equal(malloc_usable_size(NULL), 0);
    else if (variant_is(function, "malloc_trim"))
        malloc_trim(0);
    else if (variant_is(function, "mallinfo"))
        assert_at_most(mallinfo().uordblks, MIB);
    else if (variant_is(function, "mallinfo2"))
        assert_at_most(mallinfo2().uordblks, MIB);
    else
        assert_int_equal(mallopt(M_ARENA_MAX, 2), 1);
}

FRESH_TEST(any_other_call_may_come_before_constructors, .before_constructors = ask_first,
           .each = "free malloc_usable_size malloc_trim mallinfo mallinfo2 mallopt")
{
    churn_here_and_in_a_new_thread();
}

FRESH_TEST(settings_hold_though_the_first_call_precedes_libc, .each = "malloc",
           .before_constructors = allocate_first, .under = "ROOST_MAX_HEAP=32M")
{
    assert_non_null(first_block);
    assert_fails(malloc(64 * MIB), NULL, ENOMEM);
}

FRESH_TEST(another_library_may_allocate_inside_mmap_and_open, .each = "malloc memalign",
           .before_constructors = allocate_first, .also_preload = "./libtracer.so")
{
    churn_start(NULL);
    blocks_drop(blocks_take(32 * MIB, 500));
    blocks_drop(blocks_take(1, 40 * MIB));
    malloc_trim(0);
    churn_stop();
    assert_filled(first_block, 'x', 100);

    size_t (*calls_traced)(void) = preloaded_symbol("calls_traced");
    size_t before = calls_traced();
    assert_ptr_not_equal(mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), MAP_FAILED);
    assert_int_equal(calls_traced(), before + 1);
}

static void assert_heap_works(void)
{
    churn_start(NULL);
    block *chain = blocks_join(blocks_take(1, 20 * MIB), blocks_take(20 * MIB, 200));
    assert_true(PRELOADED(roost_node_of)(chain) >= 0);
    blocks_drop(chain);
    malloc_trim(0);
    churn_stop();
}

static void hide_proc_and_sys(const char *variant)
{
    if ((unshare(CLONE_NEWNS) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) ||
        mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0)
        fresh_skip("no private mount namespace");
    if ((strstr(variant, "proc") && mount("none", "/proc", "tmpfs", 0, NULL) != 0) ||
        (strstr(variant, "sys") && mount("none", "/sys", "tmpfs", 0, NULL) != 0))
        fresh_skip("mounting is not permitted");
}

FRESH_TEST(heap_works_quietly_without, .each = "proc sys proc+sys",
           .before_exec = hide_proc_and_sys)
{
    assert_true(access("/proc/self", F_OK) != 0 || access("/sys/devices", F_OK) != 0);
    assert_heap_works();
}

static int refusal(const char *variant)
{
    return variant_is(variant, "EPERM") ? EPERM : ENOSYS;
}

/* As a container's default profile does, or a kernel built without NUMA. */
static void refuse_numa_calls(const char *variant)
{
    static const unsigned calls[] = {SYS_mbind, SYS_get_mempolicy, SYS_set_mempolicy,
                                     SYS_move_pages, SYS_migrate_pages};
    for (size_t i = 0; i < LENGTH(calls); i++)
        refuse_call(calls[i], refusal(variant));
}

FRESH_TEST(heap_works_quietly_when_numa_calls_answer, .each = "EPERM ENOSYS",
           .before_exec = refuse_numa_calls)
{
    assert_fails(syscall(SYS_get_mempolicy, NULL, NULL, 0, NULL, 0), -1, refusal(variant));
    assert_heap_works();
}

static void keep_only_the_last_cpu(const char *variant __attribute__((unused)))
{
    cpu_set_t allowed;
    assert_int_equal(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    int cpu = CPU_SETSIZE - 1;
    while (!CPU_ISSET(cpu, &allowed))
        cpu--;
    process_run_on(cpu);
}

FRESH_TEST(heap_works_when_cpu_numbers_exceed_their_count, .before_exec = keep_only_the_last_cpu)
{
    assert_heap_works();
}

FRESH_TEST(a_library_that_replaces_the_clock_is_not_called, .under = "ROOST_PURGE_MS=50",
           .also_preload = "./libfalse_clock.so")
{
    const unsigned *readings = preloaded_symbol("false_clock_readings");
    size_t goal = process_resident_bytes() + 8 * MIB;
    blocks_drop(blocks_take(24 * MIB, 1000));
    assert_at_most(trickle_to_shrink(goal, 20000), goal);
    assert_int_equal(*readings, 0);
}
