/* A seccomp filter that glibc's malloc survives does not kill Roost. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "roost.h"
#include "tests/preload/sandbox/filters.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/blocks.h"
#include "tests/support/child.h"
#include "tests/support/process.h"
#include "tests/support/refuse.h"

#define NUMA_CALLS SYS_mbind, SYS_move_pages, SYS_set_mempolicy, SYS_get_mempolicy, SYS_getcpu

static void *use_every_path(void *unused)
{
    blocks_drop(blocks_take(20 * MIB, 200));
    for (int i = 0; i < 4; i++) {
        char *table = calloc(1, 3 * MIB);
        assert_filled(table, 0, 3 * MIB);
        table[i * 5000 + 7] = table[3 * MIB - 1] = 1;
        memset(table + MIB, 1, MIB);
        free(table);
    }
    char *huge = memset(malloc(33 * MIB), 'x', MIB);
    huge = realloc(huge, 40 * MIB);
    assert_filled(huge, 'x', MIB);
    free(huge);
    malloc_trim(0);
    return unused;
}

static pthread_barrier_t all_have_heaps;

static void *take_a_heap(void *unused)
{
    free(malloc(1));
    pthread_barrier_wait(&all_have_heaps);
    return unused;
}

static void use_threads(unsigned count)
{
    pthread_t threads[count];
    pthread_barrier_init(&all_have_heaps, NULL, count);
    for (unsigned i = 0; i < count; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, take_a_heap, NULL), 0);
    for (unsigned i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

/* ---- Filters that are there from the start */

static void work_as_a_service(void)
{
    use_every_path(NULL);
    use_threads(20);
    assert_true(PRELOADED(roost_node_of)(malloc(1)) >= 0);
}

FRESH_TEST(a_service_survives, .before_exec = filter_as_a_service)
{
    work_as_a_service();
}

FRESH_TEST(a_collected_service_survives, .before_exec = filter_as_a_service,
           .under = "ROOST_GC=collect ROOST_MARKERS=2 ROOST_GC_EVERY=64M")
{
    assert_ptr_not_equal(
        mmap(NULL, 20 * MIB, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0),
        MAP_FAILED);
    work_as_a_service();
    for (int i = 0; i < 200; i++)
        memset(malloc(MIB), 1, 1);
    roost_stats stats;
    PRELOADED(roost_get_stats)(&stats);
    assert_at_least(stats.reclaimed_bytes, 50 * MIB);
}

static void filter_as_a_container(const char *variant __attribute__((unused)))
{
    refuse_call(SYS_mbind, EPERM);
}

FRESH_TEST(a_containers_sparse_shared_memory_stays_sparse, .before_exec = filter_as_a_container,
           .under = "ROOST_GC=collect")
{
    if (proc_number("/proc/meminfo", "SwapTotal:") != proc_number("/proc/meminfo", "SwapFree:"))
        fresh_skip("nothing in swap");
    assert_ptr_not_equal(
        mmap(NULL, 256 * MIB, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0),
        MAP_FAILED);
    for (int i = 0; i < 200; i++)
        memset(malloc(MIB), 1, 1);
    assert_at_most(proc_number("/proc/self/status", "RssShmem:") * KIB, 32 * MIB);
}

FRESH_TEST(the_command_starts_a_service, .before_exec = filter_as_a_service)
{
    execl(COMMAND, "roost", "run", "--", "true", NULL);
    fail();
}

static void *leak(void *unused)
{
    for (int i = 0; i < 100; i++)
        memset(malloc(1000), 1, 1);
    return unused;
}

FRESH_TEST(a_service_reports_its_leaks, .before_exec = filter_as_a_service,
           .under = "ROOST_GC=leaks ROOST_LEAK_STACKS=all ROOST_LEAK_REQUESTS=on",
           .prints = "filters_test")
{
    work_as_a_service();
    leak(NULL);
}

static void forbid_what_glibc_does_without(const char *variant __attribute__((unused)))
{
    kill_for("prctl", CALLS(NUMA_CALLS, SYS_mincore, SYS_msync, SYS_tgkill, SYS_gettid, SYS_prctl));
}

FRESH_TEST(finding_a_filter_takes_only_the_loaders_calls,
           .before_exec = forbid_what_glibc_does_without)
{
    if (access("/sys/devices/system/node/node1", F_OK) == 0)
        fresh_skip("one NUMA node");
    use_every_path(NULL);
    use_threads(8);
}

FRESH_TEST(a_service_still_earns_huge_pages_and_purges, .before_exec = filter_as_a_service)
{
    if (!process_may_have_huge_pages())
        fresh_skip("no transparent huge pages");
    void *buffers[64];
    for (size_t i = 0; i < LENGTH(buffers); i++)
        buffers[i] = memset(malloc(MIB), 1, MIB);
    assert_at_least(process_huge_page_bytes(), 16 * MIB);
    for (size_t i = 0; i < LENGTH(buffers); i++)
        free(buffers[i]);
    malloc_trim(0);
    assert_at_most(process_resident_bytes(), 16 * MIB);
}

FRESH_TEST(a_services_sparse_table_stays_sparse, .before_exec = filter_as_a_service)
{
    for (int i = 0; i < 3; i++) {
        char *table = calloc(1, 24 * MIB);
        assert_int_equal(table[5 * MIB + 100], 0);
        table[5 * MIB + 100] = 1;
        assert_at_most(process_resident_bytes(), 12 * MIB);
        free(table);
    }
}

/* ---- Filters that the program installs */

FRESH_TEST(the_heap_needs_only_mappings, .each = INSTALLERS)
{
    kill_for_all_but(variant, CALLS(CALLS_OF_A_CASE, SYS_mmap, SYS_munmap));
    use_every_path(NULL);
}

FRESH_TEST(the_heap_can_do_with_brk_alone)
{
    kill_for_all_but("prctl", CALLS(CALLS_OF_A_CASE, SYS_brk));
    use_every_path(NULL);
}

FRESH_TEST(every_filter_counts)
{
    kill_for("prctl", CALLS(SYS_madvise, SYS_getpid, SYS_gettid));
    kill_for("prctl", CALLS(SYS_openat, SYS_mremap, SYS_mincore, SYS_tgkill));
    use_every_path(NULL);
}

FRESH_TEST(new_threads_and_children_survive)
{
    kill_for("seccomp", CALLS(SYS_getpid, SYS_gettid, SYS_tgkill, SYS_openat));
    use_threads(20);
    pid_t child = fork();
    if (child == 0)
        _exit(use_every_path(NULL) != NULL);
    assert_exits_well(child);
}

/* As OpenSSH does. */
FRESH_TEST(a_call_is_judged_by_its_arguments)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_madvise, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, MADV_DONTNEED, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){LENGTH(steps), steps}) != 0)
        fresh_skip("no seccomp filters");
    use_every_path(NULL);
    assert_at_most(process_resident_bytes(), 12 * MIB);
}

FRESH_TEST(a_filter_that_the_kernel_rejects_does_not_count)
{
    struct sock_filter endless = BPF_STMT(BPF_LD | BPF_IMM, 0);
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    assert_int_equal(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){1, &endless}),
                     -1);
    assert_int_equal(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){1, (void *)8}),
                     -1);
    assert_int_equal(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, NULL), -1);
    assert_int_equal(syscall(SYS_seccomp, SECCOMP_SET_MODE_STRICT, 1, NULL), -1);
    use_every_path(NULL);
    assert_at_most(process_resident_bytes(), 12 * MIB);
}

static void *compute_strictly(void *done)
{
    free(malloc(1));
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) != 0)
        fresh_skip("no seccomp");
    for (size_t size = 16; size < 64 * MIB; size *= 2)
        free(malloc(size));
    *(bool *)done = true;
    syscall(SYS_exit, 0);
    return NULL;
}

FRESH_TEST(one_threads_strict_mode_leaves_the_others_their_memory)
{
    pthread_t thread;
    bool done = false;
    assert_int_equal(pthread_create(&thread, NULL, compute_strictly, &done), 0);
    pthread_join(thread, NULL);
    assert_true(done);
    assert_int_equal(pthread_create(&thread, NULL, use_every_path, NULL), 0);
    pthread_join(thread, NULL);
    use_every_path(NULL);
}

FRESH_TEST(the_collector_says_when_a_filter_stops_it, .under = "ROOST_GC=collect",
           .prints_line = "collection skipped: .*seccomp")
{
    kill_for_all_but("prctl", CALLS(CALLS_OF_A_CASE, SYS_mmap, SYS_munmap));
    use_every_path(NULL);
}

FRESH_TEST(the_collector_starts_no_thread_that_would_kill,
           .under = "ROOST_GC=collect ROOST_MARKERS=2")
{
    kill_for("prctl", CALLS(SYS_clone, SYS_clone3));
    use_every_path(NULL);
}

FRESH_TEST(a_background_thread_that_would_kill_is_refused)
{
    int (*control)(const char *, void *, size_t *, void *, size_t) = preloaded_symbol("mallctl");
    kill_for("prctl", CALLS(SYS_clone, SYS_clone3));
    assert_int_equal(control("background_thread", NULL, NULL, &(bool){true}, sizeof(bool)), EFAULT);
}

static void do_nothing(void)
{
}

FRESH_TEST(a_child_that_may_have_no_background_thread_says_so, .under = "ROOST_BACKGROUND=on",
           .prints_line = "no purging while the program is idle: cannot start a thread")
{
    kill_for("prctl", CALLS(SYS_rseq));
    assert_child_completes(do_nothing);
}

FRESH_TEST(the_background_thread_purges_though_it_may_not_wait_for_requests,
           .under = "ROOST_BACKGROUND=on ROOST_PURGE_MS=100 ROOST_GC=leaks",
           .prints = "leaks will be reported only at exit: cannot wait for a signal")
{
    process_await_others_asleep();
    kill_for("seccomp", CALLS(SYS_rt_sigtimedwait));
    size_t goal = process_resident_bytes() + 8 * MIB;
    blocks_drop(blocks_take(24 * MIB, 100 * KIB));
    assert_at_most(process_wait_to_shrink(goal, 20000), goal);
}
