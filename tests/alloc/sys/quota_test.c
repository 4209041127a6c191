/* The CPUs and the memory that Roost may count on. The files and the affinity mask are mocks. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/quota.h"
#include "tests/support/test.h"

#define MEMBERSHIP "/proc/self/cgroup"
#define MOUNTS     "/proc/self/mounts"
#define UNIFIED    "/sys/fs/cgroup"
#define CPU_V1     "/sys/fs/cgroup/cpu"
#define MEMORY_V1  "/sys/fs/cgroup/memory"

enum { CPUS = 8 };

static const char *const *files; /* each path is followed by its text */
static uint64_t affinity = (1U << CPUS) - 1;
static size_t reads;
static void (*during_next_read)(void);

/* Runs of slashes count as one. */
static bool is_same_path(const char *path, const char *plain)
{
    for (; *path && *path == *plain; plain++)
        path += *path == '/' ? strspn(path, "/") : 1;
    return *path == *plain;
}

bool kernel_read_text(const char *path, char *text, size_t capacity)
{
    void (*interruption)(void) = during_next_read;
    during_next_read = NULL;
    if (interruption)
        interruption();
    reads++;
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

/* ---- Memory */

#define GIVEN(...) (files = (const char *const[]){__VA_ARGS__, NULL})

#define GROUP(folder, max, high, current, stat)                                                    \
    (folder "/cgroup.max.depth"), "max\n", (folder "/memory.max"), (max "\n"),                     \
        (folder "/memory.high"), (high "\n"), (folder "/memory.current"), (current "\n"),          \
        (folder "/memory.stat"), (stat)
#define LIMITED(folder, max, current) GROUP(folder, max, "max", current, "anon 1\n")

#define GROUP_V1(folder, limit, usage, stat)                                                       \
    (folder "/notify_on_release"), "0\n", (folder "/memory.limit_in_bytes"), (limit "\n"),         \
        (folder "/memory.usage_in_bytes"), (usage "\n"), (folder "/memory.stat"), (stat)

#define assert_limit_and_room(limit, room)                                                         \
    do {                                                                                           \
        assert_int_equal(quota_memory(), limit);                                                   \
        assert_int_equal(quota_memory_room(), room);                                               \
    } while (0)

TEST(room_is_what_is_left_of_the_lower_of_max_and_high)
{
    GIVEN(MEMBERSHIP, "0::/a\n", GROUP(UNIFIED "/a", "900", "max", "300", "anon 300\n"));
    assert_limit_and_room(900, 600);
    GIVEN(MEMBERSHIP, "0::/a\n", GROUP(UNIFIED "/a", "900", "500", "300", "anon 300\n"));
    assert_limit_and_room(500, 200);
    GIVEN(MEMBERSHIP, "0::/a\n", GROUP(UNIFIED "/a", "max", "200", "300", "anon 300\n"));
    assert_limit_and_room(200, 0);
    GIVEN(MEMBERSHIP, "0::/a\n", LIMITED(UNIFIED "/a", "max", "300"));
    assert_limit_and_room(SIZE_MAX, SIZE_MAX);
}

TEST(an_ancestor_with_a_looser_limit_may_have_less_room)
{
    GIVEN(MEMBERSHIP, "0::/a/b/c\n", LIMITED(UNIFIED "/a/b/c", "500", "100"),
          LIMITED(UNIFIED "/a/b", "max", "800"), LIMITED(UNIFIED "/a", "900", "850"),
          LIMITED(UNIFIED "/a/sibling", "60", "50"));
    assert_limit_and_room(500, 50);
}

TEST(file_cache_is_room_but_tmpfs_is_not)
{
    GIVEN(MEMBERSHIP, "0::/a\n",
          GROUP(UNIFIED "/a", "1000", "max", "990",
                "anon 100\nfile 820\nshmem 500\ninactive_anon 600\ninactive_file 300\n"
                "active_file 20\nslab_reclaimable 4\nslab_unreclaimable 66\n"));
    assert_limit_and_room(1000, 334);
}

TEST(statistics_that_lag_give_no_more_room_than_the_limit)
{
    GIVEN(MEMBERSHIP, "0::/a\n", GROUP(UNIFIED "/a", "900", "max", "100", "active_file 300\n"));
    assert_limit_and_room(900, 900);
}

TEST(version_1_counts_the_cache_of_descendants_and_has_a_number_for_no_limit)
{
    GIVEN(MEMBERSHIP, "4:memory:/a/b\n0::/a\n",
          GROUP_V1(MEMORY_V1 "/a/b", "9223372036854771712", "100", "cache 0\n"),
          GROUP_V1(MEMORY_V1 "/a", "900", "800",
                   "inactive_file 1\nactive_file 2\ntotal_inactive_file 40\n"
                   "total_active_file 10\n"));
    assert_limit_and_room(900, 150);
    GIVEN(MEMBERSHIP, "0::/a\n4:memory:/\n",
          GROUP_V1(MEMORY_V1, "9223372036854710272", "100", "cache 0\n"));
    assert_limit_and_room(SIZE_MAX, SIZE_MAX);
}

TEST(hidden_files_leave_the_last_limit_and_no_figure_for_room)
{
    GIVEN(MEMBERSHIP, "0::/a\n", LIMITED(UNIFIED "/a", "900", "300"));
    assert_limit_and_room(900, 600);
    GIVEN(NULL);
    assert_limit_and_room(900, SIZE_MAX);
    GIVEN(MEMBERSHIP, "0::/a\n", LIMITED(UNIFIED "/a", "900", "garbled"));
    assert_limit_and_room(900, SIZE_MAX);
    GIVEN(MEMBERSHIP, "0::/a\n", GROUP(UNIFIED "/a", "900", "max", "300", ""));
    assert_limit_and_room(900, SIZE_MAX);
}

TEST(a_container_may_have_only_its_own_part_of_the_hierarchy)
{
    GIVEN(MEMBERSHIP, "0::/slice/box/job\n", LIMITED(UNIFIED, "900", "850"),
          LIMITED(UNIFIED "/job", "500", "100"), LIMITED(UNIFIED "/slice", "10", "10"));
    assert_limit_and_room(500, 50);
}

TEST(a_namespaces_root_binds_only_those_inside_it)
{
    GIVEN(MEMBERSHIP, "0::/\n", LIMITED(UNIFIED, "900", "300"));
    assert_limit_and_room(900, 600);
    GIVEN(MEMBERSHIP, "0::/../other\n", LIMITED(UNIFIED, "900", "300"));
    assert_limit_and_room(SIZE_MAX, SIZE_MAX);
    GIVEN(MEMBERSHIP, "0::/../other\n", LIMITED(UNIFIED "/other", "500", "300"));
    assert_limit_and_room(500, 200);
}

TEST(a_hierarchy_may_be_mounted_anywhere)
{
    const char *mounts = "proc /proc proc rw 0 0\nnone /gone cgroup2 rw 0 0\n"
                         "none /cg/cpu cgroup rw,cpu 0 0\nnone /cg/mem cgroup rw,memory 0 0\n"
                         "none /cg/two cgroup2 rw 0 0\nnone /cut";
    GIVEN(MEMBERSHIP, "0::/a\n", MOUNTS, mounts, LIMITED("/cg/two/a", "900", "300"));
    assert_limit_and_room(900, 600);
    GIVEN(MEMBERSHIP, "2:memory:/a\n", MOUNTS, mounts, "/cg/cpu/a/notify_on_release", "0\n",
          GROUP_V1("/cg/mem/a", "500", "300", "cache 0\n"));
    assert_limit_and_room(500, 200);
}

TEST(a_group_too_long_to_name_is_still_bound_by_its_ancestors)
{
    char membership[2048];
    (void)sprintf(membership, "0::/a/%01500d\n", 0);
    GIVEN(MEMBERSHIP, membership, LIMITED(UNIFIED, "max", "0"), LIMITED(UNIFIED "/a", "90", "30"));
    assert_limit_and_room(90, 60);
}

TEST(room_in_a_container_takes_six_files)
{
    GIVEN(MEMBERSHIP, "0::/\n", LIMITED(UNIFIED, "900", "300"));
    reads = 0;
    assert_int_equal(quota_memory_room(), 600);
    assert_int_equal(reads, 6);
}

static void ask_as_another_thread_and_then_as_its_child(void)
{
    assert_limit_and_room(900, 600);
    quota_after_fork_in_child();
    assert_limit_and_room(500, 100);
}

TEST(the_last_answers_stand_while_a_thread_reads_but_not_after_fork)
{
    GIVEN(MEMBERSHIP, "0::/\n", LIMITED(UNIFIED, "900", "300"));
    assert_limit_and_room(900, 600);
    GIVEN(MEMBERSHIP, "0::/\n", LIMITED(UNIFIED, "500", "400"));
    during_next_read = ask_as_another_thread_and_then_as_its_child;
    assert_int_equal(quota_memory_room(), 100);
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
        cmocka_unit_test(room_is_what_is_left_of_the_lower_of_max_and_high),
        cmocka_unit_test(an_ancestor_with_a_looser_limit_may_have_less_room),
        cmocka_unit_test(file_cache_is_room_but_tmpfs_is_not),
        cmocka_unit_test(statistics_that_lag_give_no_more_room_than_the_limit),
        cmocka_unit_test(version_1_counts_the_cache_of_descendants_and_has_a_number_for_no_limit),
        cmocka_unit_test(hidden_files_leave_the_last_limit_and_no_figure_for_room),
        cmocka_unit_test(a_container_may_have_only_its_own_part_of_the_hierarchy),
        cmocka_unit_test(a_namespaces_root_binds_only_those_inside_it),
        cmocka_unit_test(a_hierarchy_may_be_mounted_anywhere),
        cmocka_unit_test(a_group_too_long_to_name_is_still_bound_by_its_ancestors),
        cmocka_unit_test(room_in_a_container_takes_six_files),
        cmocka_unit_test(the_last_answers_stand_while_a_thread_reads_but_not_after_fork),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
