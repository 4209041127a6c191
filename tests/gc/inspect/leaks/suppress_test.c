/* The lines of a suppression file, and what their patterns match. */
#include "gc/inspect/suppress.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/test.h"

static bool file_matches(const char *content, const char *name)
{
    int file = memfd_create("suppressions", 0);
    assert_int_equal(write(file, content, strlen(content)), strlen(content));
    char path[32];
    int length = snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    suppressions rules = {0};
    assert_true(suppressions_load(&rules, (text_span){path, (size_t)length}));
    bool matched = suppressions_match(&rules, name);
    close(file);
    free(rules.text);
    free(rules.patterns);
    return matched;
}

static void fill_at_random(char *text, size_t length, const char *letters, uint64_t *seed)
{
    for (size_t i = 0; i < length; i++)
        text[i] = letters[random_below(seed, strlen(letters))];
    text[length] = '\0';
}

TEST(patterns_match_as_shell_patterns_with_a_star_at_each_free_end)
{
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        char body[8];
        char name[8];
        fill_at_random(body, 1 + random_below(&seed, 5), "ab*", &seed);
        fill_at_random(name, random_below(&seed, 7), "ab", &seed);
        char line[32];
        char shell[32];
        (void)snprintf(line, sizeof line, "leak:%s%s%s", round & 1 ? "^" : "", body,
                       round & 2 ? "$" : "");
        (void)snprintf(shell, sizeof shell, "%s%s%s", round & 1 ? "" : "*", body,
                       round & 2 ? "" : "*");
        assert_int_equal(file_matches(line, name), fnmatch(shell, name, 0) == 0);
    }
}

TEST(the_punctuation_of_cpp_names_means_itself)
{
    assert_true(file_matches("leak:operator new[]", "operator new[](unsigned long)"));
    assert_true(file_matches("leak:a::{lambda()#1}$", "a::{lambda()#1}"));
    assert_false(file_matches("leak:a::{lambda()#1}", "a::{lambda()#2}"));
}

TEST(blanks_comments_and_line_ends_are_no_part_of_a_pattern)
{
    assert_true(file_matches(" \tLeak : ^name$\xc2\xa0 # why\n", "name"));
    assert_true(file_matches("# old line ends\rleak:^name$\r", "name"));
    assert_false(file_matches("#leak:name\n", "name"));
    assert_false(file_matches("", "name"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(patterns_match_as_shell_patterns_with_a_star_at_each_free_end),
        cmocka_unit_test(the_punctuation_of_cpp_names_means_itself),
        cmocka_unit_test(blanks_comments_and_line_ends_are_no_part_of_a_pattern),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
