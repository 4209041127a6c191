/* When polling collects, for given gauges and costs. No case depends on the machine's speed. */
#include <gc.h>

#include "gc/remote/collection_trigger.h"
#include "tests/support/test.h"

#define MS   UINT64_C(1000000)
#define HOUR (3600000 * MS)

/* It has just collected, and time alone will not make it collect again. */
static collection_trigger *with_costs(uint64_t last_cpu_ns, uint64_t cpu_ns_before)
{
    static collection_trigger p;
    p = (collection_trigger){.last = {HOUR, last_cpu_ns}, .before_last = {HOUR, cpu_ns_before}};
    collection_trigger_start(&p);
    return &p;
}

static bool is_due(collection_trigger *p, uint64_t exported, uint64_t released)
{
    return collection_trigger_is_due(p, (directory_gauges){1, exported, released});
}

TEST(exports_pay_for_a_collection_when_few_objects_are_released)
{
    assert_false(is_due(with_costs(MS, MS), 4094, 1));
    assert_true(is_due(with_costs(MS, MS), 4095, 1));
}

TEST(a_program_that_only_builds_does_not_pay)
{
    assert_false(is_due(with_costs(MS, MS), 1000000, 0));
}

TEST(a_slow_collection_needs_more_turnover)
{
    assert_false(is_due(with_costs(100 * MS, 100 * MS), 25000, 24999));
    assert_true(is_due(with_costs(100 * MS, 100 * MS), 25000, 25000));
}

TEST(one_stalled_collection_does_not_put_off_the_next)
{
    assert_true(is_due(with_costs(100 * MS, MS), 2048, 2048));
    assert_true(is_due(with_costs(MS, 100 * MS), 2048, 2048));

    collection_trigger *p = with_costs(MS, MS);
    p->ended_ns -= 100 * MS;
    assert_false(is_due(p, 0, 0));
    p->before_last.wall_ns = MS;
    assert_true(is_due(p, 0, 0));
}

TEST(turnover_counts_from_the_last_collection_whoever_started_it)
{
    collection_trigger *p = with_costs(MS, MS);
    GC_gcollect();
    assert_false(is_due(p, 10000, 5000));
    assert_false(is_due(p, 12000, 7000));
    assert_true(is_due(p, 12100, 7100));

    collection_trigger_collect(p, (directory_gauges){1, 12100, 7100});
    assert_int_equal(p->exported, 12100);
    assert_int_equal(p->released, 7100);
    assert_int_equal(p->before_last.wall_ns, HOUR);
    assert_in_range(p->last.wall_ns, 1, HOUR - 1);
}

int main(void)
{
    GC_INIT();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exports_pay_for_a_collection_when_few_objects_are_released),
        cmocka_unit_test(a_program_that_only_builds_does_not_pay),
        cmocka_unit_test(a_slow_collection_needs_more_turnover),
        cmocka_unit_test(one_stalled_collection_does_not_put_off_the_next),
        cmocka_unit_test(turnover_counts_from_the_last_collection_whoever_started_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
