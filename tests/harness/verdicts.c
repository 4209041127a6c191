/* Cases for test_runner.py. The first word of each name is the verdict that it must get. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/support/child.h"
#include "tests/support/fresh.h"

static bool initialised;

void fresh_init(void)
{
    initialised = true;
}

static void fail_an_assertion(void)
{
    assert_false(initialised);
}

FRESH_TEST(passes_after_init_and_with_its_settings, .under = "WORD=given")
{
    assert_true(initialised);
    assert_string_equal(getenv("WORD"), "given");
}

FRESH_TEST(passes_in_each_size, .each = "1K 1M", .slow = "*M")
{
    assert_in_range(variant_size(variant), 1 << 10, 1 << 20);
}

FRESH_TEST(passes_before_init, .before_init = true)
{
    assert_false(initialised);
}

FRESH_TEST(passes_by_aborting_as_announced, .aborts_saying = "^cause")
{
    puts("Cause");
    abort();
}

FRESH_TEST(fails_by_printing)
{
    puts("word");
}

FRESH_TEST(fails_by_an_assertion, .may_print = true)
{
    fail_an_assertion();
}

FRESH_TEST(fails_by_an_assertion_in_a_child, .may_print = true)
{
    assert_child_completes(fail_an_assertion);
}

FRESH_TEST(fails_by_an_assertion_where_an_abort_is_due, .may_print = true, .aborts = true)
{
    fail_an_assertion();
}

FRESH_TEST(fails_by_not_aborting, .aborts = true)
{
    _exit(0);
}

FRESH_TEST(fails_by_another_status, .exit_status = 1)
{
    _exit(2);
}

FRESH_TEST(fails_by_other_words, .prints = "this")
{
    puts("that");
}

FRESH_TEST(fails_by_forbidden_words, .prints = "this", .never_prints = "that")
{
    puts("this and that");
}

FRESH_TEST(fails_by_more_words, .prints_only = "this")
{
    puts("this and that");
}

FRESH_TEST(fails_by_a_second_line, .prints_line = "this")
{
    puts("this\nthat");
}

FRESH_TEST(skips_with_a_reason)
{
    fresh_skip("no such device");
}
