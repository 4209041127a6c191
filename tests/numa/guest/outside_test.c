/* On four nodes: policies and limits that are set from outside win over the heap's own. */
#include <sys/mman.h>
#include <sys/syscall.h>

#include "tests/numa/guest/placement.h"
#include "tests/preload/sandbox/filters.h"
#include "tests/support/refuse.h"

static void assert_all_go_to(int node, const char *size)
{
    for (int cpu = 0; cpu < NODES; cpu++)
        assert_int_equal(percent_on(take_on(cpu, 4 * MIB, variant_size(size)), node), 100);
}

static void assert_confined_to(int node, const char *size)
{
    assert_all_go_to(node, size);
    assert_on_node(take_for_node(node, MIB, variant_size(size)), node);
    assert_fails(PRELOADED(roost_malloc_on_node)(64, 1), NULL, EINVAL);
}

FRESH_TEST(outside_membind_confines_every_thread, .each = SIZES, .under = "numactl --membind=2")
{
    assert_confined_to(2, variant);
}

FRESH_TEST(outside_cpuset_confines_every_thread, .each = SIZES,
           .under = "in-cgroup own cpuset.mems 3")
{
    assert_confined_to(3, variant);
}

FRESH_TEST(outside_preferred_node_draws_every_thread, .each = "256 4M",
           .under = "numactl --preferred=1")
{
    assert_all_go_to(1, variant);
}

FRESH_TEST(outside_membind_to_one_node_spends_nothing_on_locality,
           .under = KEEPING " ROOST_K=inf numactl --membind=2")
{
    take_turns();
    assert_at_most(process_peak_bytes(), 52 * MIB);
}

FRESH_TEST(outside_interleave_spreads_one_threads_blocks, .each = SIZES,
           .under = "numactl --interleave=all")
{
    census found = census_of(take_on(0, 48 * MIB, variant_size(variant)));
    for (int node = 0; node < NODES; node++)
        assert_in_range(found.on_node[node], 6 * MIB, 18 * MIB);
}

FRESH_TEST(outside_cpunodebind_keeps_memory_beside_the_cpus, .each = SIZES,
           .under = "numactl --cpunodebind=3")
{
    assert_on_node(blocks_take(8 * MIB, variant_size(variant)), 3);
    assert_on_node(take_on(ANY_CPU, 8 * MIB, variant_size(variant)), 3);
}

FRESH_TEST(outside_filter_of_mbind_leaves_placement_to_the_first_touch)
{
    refuse_call(SYS_mbind, EPERM);
    for (int cpu = 0; cpu < NODES; cpu++)
        assert_on_node(take_on(cpu, 4 * MIB, 256), cpu);
}

FRESH_TEST(outside_filter_of_move_pages_leaves_the_intended_node)
{
    refuse_call(SYS_move_pages, EPERM);
    for (int node = 0; node < NODES; node++)
        assert_int_equal(PRELOADED(roost_node_of)(take_for_node(node, MIB, 256)), node);
}

static void kill_for_resources(const char *variant __attribute__((unused)))
{
    kill_for("prctl", CALLS(SYS_mbind, SYS_set_mempolicy, SYS_mincore));
}

FRESH_TEST(outside_filter_from_the_start_keeps_a_home_for_each_node,
           .before_exec = kill_for_resources, .under = KEEPING " ROOST_K=inf")
{
    for (int cpu = 0; cpu < NODES; cpu++) {
        block *chain = take_on(cpu, 8 * MIB, 256);
        assert_on_node(chain, cpu);
        blocks_drop(chain);
    }
}

static void filter_as_a_container(const char *variant __attribute__((unused)))
{
    kill_for("prctl", CALLS(SYS_swapon));
}

FRESH_TEST(outside_filter_from_the_start_may_still_allow_binding,
           .before_exec = filter_as_a_container)
{
    process_run_on(0);
    block *chain = take_for_node(2, MIB, 256);
    assert_int_equal(census_of(chain).on_node[2], MIB);
}

FRESH_TEST(outside_filter_that_kills_for_move_pages_is_survived, .before_exec = filter_as_a_service)
{
    assert_int_equal(PRELOADED(roost_node_of)(take_for_node(2, MIB, 256)), 2);
}

/* Left alone, k would spend 128 MiB here, and the kernel would kill us. */
static void assert_turns_fit_in(size_t limit)
{
    take_turns();
    assert_at_most(process_peak_bytes(), limit);
}

FRESH_TEST(outside_memory_limit_overrides_k,
           .under = KEEPING " ROOST_K=inf in-cgroup own memory.max 80M")
{
    assert_turns_fit_in(80 * MIB);
}

FRESH_TEST(outside_memory_limit_of_a_parent_cgroup_overrides_k,
           .under = KEEPING " ROOST_K=inf in-cgroup parent memory.max 80M")
{
    assert_turns_fit_in(80 * MIB);
}

FRESH_TEST(outside_memory_limit_far_away_leaves_k_alone,
           .under = KEEPING " ROOST_K=inf in-cgroup own memory.max 800M")
{
    take_turns();
    assert_at_least(process_peak_bytes(), 120 * MIB);
}

/* The heap has every reason to keep this memory, but the program needs it for a mapping. */
FRESH_TEST(outside_memory_limit_hastens_purging, .each = "1K 4M",
           .under = "ROOST_PURGE_MS=600000 in-cgroup own memory.max 96M")
{
    for (int round = 0; round < 4; round++)
        blocks_drop(blocks_take(84 * MIB, variant_size(variant)));
    assert_at_most(process_resident_bytes(), 76 * MIB);
    void *own = mmap(NULL, 16 * MIB, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(own, MAP_FAILED);
    touch_pages(own, 16 * MIB);
}

FRESH_TEST(three_quarters_of_a_strict_commit_limit_serve_any_size_in_turn)
{
    assert_int_equal(proc_number("/proc/sys/vm/overcommit_memory", ""), 2);
    size_t room = (proc_number("/proc/meminfo", "CommitLimit:") -
                   proc_number("/proc/meminfo", "Committed_AS:")) *
                  KIB;
    assert_at_least(blocks_exhaust_in_every_size(), room * 3 / 4);
}
