/* Each row of the table reads its own values into its own field, and the manual lists it. */
#include "alloc/sys/setting_table.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/sys/environment.h"
#include "tests/support/file_text.h"
#include "tests/support/test.h"

static roost_settings after(const char *entry)
{
    roost_settings result = settings;
    char *environment[] = {(char *)entry, NULL};
    assert_true(settings_check(environment));
    settings_read(environment, &result);
    return result;
}

static void expect_no_change(const setting_row *row, const char *value, bool accepted)
{
    roost_settings result = settings;
    if (setting_parse(row, value, &result) != accepted)
        fail_msg("%s=%s was %s", row->name, value, accepted ? "refused" : "accepted");
    assert_memory_equal((char *)&result + row->offset, (char *)&settings + row->offset, row->width);
}

static void expect_refused(const char *name, const char *value)
{
    const setting_row *row = setting_table;
    while (strcmp(row->name, name) != 0)
        row++;
    expect_no_change(row, value, false);
}

TEST(each_variable_sets_its_field)
{
    assert_true(after("ROOST_K=1,5").k == 1.5);
    assert_true(after("ROOST_K=1").k == 1);
    assert_true(after("ROOST_K= Auto").k == K_AUTO);
    assert_true(after("ROOST_K=Inf").k == INFINITY);
    assert_int_equal(after("ROOST_PAGE_HOME=thread").page_home, PAGE_HOME_THREAD);
    assert_int_equal(after("ROOST_PAGE_HOME= SHARED\r").page_home, PAGE_HOME_SHARED);
    assert_int_equal(after("ROOST_PURGE_MS=0").purge_ms, 0);
    assert_int_equal(after("ROOST_PURGE_MS='never'").purge_ms, PURGE_NEVER);
    assert_int_equal(after("ROOST_HUGE_PAGES=on").huge_pages, HUGE_PAGES_ON);
    assert_int_equal(after("ROOST_MAX_HEAP=512 MiB").max_heap, 512 << 20);
    assert_int_equal(after("ROOST_GC=\"Collect\"").gc, GC_MODE_COLLECT);
    assert_int_equal(after("ROOST_GC_EVERY=8gb").gc_every, (size_t)8 << 30);
    assert_int_equal(after("ROOST_MARKERS=3").markers, 3);
    assert_int_equal(after("ROOST_STATS=JSON").stats, STATS_JSON);
}

TEST(yes_and_no_pick_the_obvious_choice)
{
    assert_int_equal(after("ROOST_HUGE_PAGES=true").huge_pages, HUGE_PAGES_ON);
    assert_int_equal(after("ROOST_HUGE_PAGES=0").huge_pages, HUGE_PAGES_OFF);
    assert_int_equal(after("ROOST_GC=on").gc, GC_MODE_COLLECT);
    assert_int_equal(after("ROOST_GC=no").gc, GC_MODE_OFF);
    assert_int_equal(after("ROOST_STATS=1").stats, STATS_TEXT);
    expect_refused("ROOST_PAGE_HOME", "yes");
}

TEST(a_path_is_trimmed_but_keeps_its_case)
{
    text_span path = after("ROOST_LOG=\"My Log\"\r").log;
    assert_int_equal(path.length, strlen("My Log"));
    assert_memory_equal(path.start, "My Log", path.length);
}

TEST(cluster_levels_are_rising_blocks_or_aligned_sizes)
{
    cluster_levels read = after("ROOST_CLUSTER_LEVELS=\"64, 4 KiB,24k@64\"").cluster_levels;
    cluster_levels expected = {3, {{64, 64}, {4096, 4096}, {24576, 64}}};
    assert_memory_equal(&read, &expected, sizeof read);
    assert_int_equal(after("ROOST_CLUSTER_LEVELS=Auto").cluster_levels.count, 0);
    static const char *const bad[] = {"0",
                                      "96",
                                      "4096,64",
                                      "64,64",
                                      "64@128",
                                      "256@48",
                                      "64,,4K",
                                      "64@",
                                      "@64",
                                      ",",
                                      "1P",
                                      "64 4096",
                                      "1,2,4,8,16,32,64,128,256"};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        expect_refused("ROOST_CLUSTER_LEVELS", bad[i]);
}

TEST(values_out_of_range_change_nothing)
{
    expect_refused("ROOST_K", "0.999");
    expect_refused("ROOST_K", "-inf");
    expect_refused("ROOST_K", "nan");
    expect_refused("ROOST_MARKERS", "0");
    expect_refused("ROOST_MARKERS", "4294967296");
    expect_refused("ROOST_PURGE_MS", "-1");
    expect_refused("ROOST_PURGE_MS", "18446744073709551615");
    expect_refused("ROOST_MAX_HEAP", "99999999999T");
    expect_refused("ROOST_GC", "collected");
    char long_path[PATH_MAX + 1] = "";
    expect_refused("ROOST_LOG", memset(long_path, 'x', PATH_MAX));
}

TEST(an_empty_value_is_the_default)
{
    for (const setting_row *row = setting_table; row->name; row++) {
        expect_no_change(row, "", true);
        expect_no_change(row, " \"\"\r", true);
    }
}

TEST(the_list_of_names_is_not_cut_short)
{
    setting_phrase names = setting_names();
    assert_true(strlen(names.text) < sizeof names.text - 1);
}

/* The manual's table has lines such as "| `ROOST_GC` | `--gc` | `off`, `collect` | ... |". */
static void expect_in_line(const char *line, const char *word)
{
    char quoted[64];
    snprintf(quoted, sizeof quoted, "`%s`", word);
    if (!memmem(line, strcspn(line, "\n"), quoted, strlen(quoted)))
        fail_msg("the manual lacks %s in: %.40s", quoted, line);
}

TEST(the_manual_lists_exactly_these_settings_and_their_words)
{
    const char *line = file_text(getenv("SETTINGS_MANUAL"));
    for (const setting_row *row = setting_table; row->name; row++) {
        line = strstr(line, "\n| `" SETTING_PREFIX);
        assert_non_null(line);
        expect_in_line(++line, row->name);
        if (row->word)
            expect_in_line(line, row->word);
        for (const char *const *choice = row->choices; choice && *choice; choice++)
            expect_in_line(line, *choice);
    }
    assert_null(strstr(line, "\n| `" SETTING_PREFIX));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_variable_sets_its_field),
        cmocka_unit_test(yes_and_no_pick_the_obvious_choice),
        cmocka_unit_test(a_path_is_trimmed_but_keeps_its_case),
        cmocka_unit_test(cluster_levels_are_rising_blocks_or_aligned_sizes),
        cmocka_unit_test(values_out_of_range_change_nothing),
        cmocka_unit_test(an_empty_value_is_the_default),
        cmocka_unit_test(the_list_of_names_is_not_cut_short),
        cmocka_unit_test(the_manual_lists_exactly_these_settings_and_their_words),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
