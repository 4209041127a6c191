/* How many CPUs the collector may count on. The files and the affinity mask are mocks. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/quota.h"
#include "tests/support/test.h"

#define MEMBERSHIP "/proc/self/cgroup"
#define UNIFIED    "/sys/fs/cgroup/."
#define CPU_V1     "/sys/fs/cgroup/cpu"

enum { CPUS = 8 };

static const char *const *files; /* each path is followed by its text */
static uint64_t affinity = (1U << CPUS) - 1;

/* Runs of slashes count as one. */
static bool is_same_path(const char *path, const char *plain)
{
    for (; *path && *path == *plain; plain++)
        path += *path == '/' ? strspn(path, "/") : 1;
    return *path == *plain;
}

bool kernel_read_text(const char *path, char *text, size_t capacity)
{
    for (const char *const *file = files; *file; file += 2)
        if (is_same_path(path, file[0]))
            return snprintf(text, capacity, "%s", file[1]) > 0;
    return false;
}

long kernel_call(long number, long a, long b, long c, long d, long e, long f)
{
    (void)a, (void)b, (void)d, (void)e, (void)f;
    assert_int_equal(number, SYS_sched_getaffinity);
    memcpy((void *)c, &affinity, sizeof affinity);
    return affinity ? (long)sizeof affinity : -EPERM;
}

static unsigned cpus_given(const char *const *mock_files)
{
    files = mock_files;
    return quota_cpus();
}

#define CPUS_GIVEN(...) cpus_given((const char *const[]){__VA_ARGS__, NULL})

static unsigned cpus_under(const char *cpu_max)
{
    return CPUS_GIVEN(MEMBERSHIP, "0::/app\n", (UNIFIED "/app/cpu.max"), cpu_max);
}

static void a_quota_counts_in_whole_cpus_and_at_least_one(void **state)
{
    (void)state;
    assert_int_equal(cpus_under("100000 100000\n"), 1);
    assert_int_equal(cpus_under("5000 100000\n"), 1);
    assert_int_equal(cpus_under("199000 100000\n"), 1);
    assert_int_equal(cpus_under("150000 50000\n"), 3);
    assert_int_equal(cpus_under("6400000 100000\n"), CPUS);
}

static void no_quota_or_a_garbled_one_leaves_the_affinity(void **state)
{
    (void)state;
    const char *texts[] = {"max 100000\n", "", "100000\n", "100000 0\n", "a b\n"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        assert_int_equal(cpus_under(texts[i]), CPUS);
    assert_int_equal(CPUS_GIVEN(NULL), CPUS);
    assert_int_equal(CPUS_GIVEN(MEMBERSHIP, "nonsense"), CPUS);
}

static void the_tightest_ancestor_binds(void **state)
{
    (void)state;
    assert_int_equal(CPUS_GIVEN(MEMBERSHIP, "0::/a/b/c\n", UNIFIED "/a/b/c/cpu.max", "400 100\n",
                                UNIFIED "/a/b/cpu.max", "max 100\n", UNIFIED "/a/cpu.max",
                                "200 100\n", UNIFIED "/other/cpu.max", "100 100\n"),
                     2);
}

static void a_container_has_its_group_at_the_mount_point(void **state)
{
    (void)state;
    assert_int_equal(CPUS_GIVEN(MEMBERSHIP, "0::/\n", (UNIFIED "/cpu.max"), "200 100\n"), 2);
    assert_int_equal(CPUS_GIVEN(MEMBERSHIP, "0::/on/host\n", (UNIFIED "/cpu.max"), "300 100\n"), 3);
}

static unsigned cpus_under_version_1(const char *membership, const char *quota)
{
    return CPUS_GIVEN(MEMBERSHIP, membership, CPU_V1 "/cpu.cfs_quota_us", quota,
                      CPU_V1 "/cpu.cfs_period_us", "100000\n");
}

static void version_1_has_a_hierarchy_for_the_controller(void **state)
{
    (void)state;
    assert_int_equal(cpus_under_version_1("4:memory:/x\n3:cpu,cpuacct:/x\n", "200000\n"), 2);
    assert_int_equal(cpus_under_version_1("3:cpu,cpuacct:/x\n", "-1\n"), CPUS);
    assert_int_equal(cpus_under_version_1("3:cpuset:/x\n2:cpuacct:/x\n", "200000\n"), CPUS);
}

static void the_controller_may_follow_a_dozen_long_lines(void **state)
{
    (void)state;
    char membership[4096];
    int length = 0;
    for (int line = 13; line > 0; line--)
        length += sprintf(membership + length, "%d:%s:/%0200d\n", line, line > 1 ? "x" : "cpu", 0);
    assert_int_equal(cpus_under_version_1(membership, "100000\n"), 1);
}

static void a_tighter_affinity_wins_and_an_unknown_one_is_one_cpu(void **state)
{
    (void)state;
    affinity = 0x101;
    assert_int_equal(cpus_under("400 100\n"), 2);
    affinity = 0;
    assert_int_equal(cpus_under("400 100\n"), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_quota_counts_in_whole_cpus_and_at_least_one),
        cmocka_unit_test(no_quota_or_a_garbled_one_leaves_the_affinity),
        cmocka_unit_test(the_tightest_ancestor_binds),
        cmocka_unit_test(a_container_has_its_group_at_the_mount_point),
        cmocka_unit_test(version_1_has_a_hierarchy_for_the_controller),
        cmocka_unit_test(the_controller_may_follow_a_dozen_long_lines),
        cmocka_unit_test(a_tighter_affinity_wins_and_an_unknown_one_is_one_cpu),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
