/* A small heap leaves huge pages alone while they are slow to come. The clock is the test's. */
#include "alloc/pages/slow_faults.h"

#include "alloc/pages/region.h"
#include "alloc/sys/clock.h"
#include "tests/alloc/pages/taking.h"

static uint64_t fault_ns;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
uint64_t __wrap_clock_ns(void);
uint64_t __wrap_clock_ns(void)
{
    static uint64_t now_ns;
    return now_ns += fault_ns;
}
/* NOLINTEND(bugprone-reserved-identifier) */

/* Gives how many of the bytes are advised to be on huge pages. */
static size_t grow(size_t bytes)
{
    shard *user = heap_of_thread()->shard;
    size_t advised = 0;
    for (size_t taken = 0; taken < bytes; taken += PAGE_BYTES) {
        page *p = page_alloc(&(page_request){user, PAGE_BYTES, .outlook = FILL_CERTAIN});
        assert_non_null(p);
        advised += region_is_advised(p->region, p->start) ? PAGE_BYTES : 0;
    }
    return advised;
}

FRESH_TEST(quick_faults_change_nothing)
{
    fault_ns = NS_PER_MS / 10;
    assert_at_least(grow(40 * MIB), 36 * MIB);
}

FRESH_TEST(slow_ones_are_few_until_the_heap_is_large)
{
    fault_ns = 5 * NS_PER_MS;
    assert_at_most(grow(24 * MIB), 6 * MIB);
    assert_at_least(grow(100 * MIB), 94 * MIB);
}

FRESH_TEST(one_that_was_only_held_up_costs_little)
{
    fault_ns = 5 * NS_PER_MS;
    grow(5 * MIB);
    fault_ns = NS_PER_MS / 10;
    assert_in_range(grow(32 * MIB), 22 * MIB, 26 * MIB);
}

FRESH_TEST(huge_pages_that_were_asked_for_come_regardless, .under = "ROOST_HUGE_PAGES=on")
{
    fault_ns = 5 * NS_PER_MS;
    assert_int_equal(grow(40 * MIB), 40 * MIB);
}
