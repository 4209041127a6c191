/* Loading the settings at start-up: what it prints, and how little it needs. */
#include "alloc/sys/settings.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/alloc/sys/child.h"
#include "tests/support/emulator.h"
#include "tests/support/left_out.h"
#include "tests/support/tap_skips.h"
#include "tests/support/test.h"

#define ENVIRONMENT(...) ((char *[]){__VA_ARGS__, NULL})

static bool privileged;

unsigned long __getauxval(unsigned long type);

/* Stands in for libc's, since only root could make a setuid program to test with. */
unsigned long getauxval(unsigned long type)
{
    return type == AT_SECURE ? privileged : __getauxval(type);
}

static void load(char **environment)
{
    environ = environment;
    errno = EDOM;
    settings_load();
    REQUIRE(errno == EDOM);
}

static void expect_one_line(const char *text, const char *start)
{
    assert_memory_equal(text, start, strlen(start));
    assert_string_equal(strchr(text, '\n'), "\n");
}

static void load_good_values(void)
{
    load(ENVIRONMENT("ROOSTER=1", "ROOST_K=3", "MY_ROOST_K=x", "ROOST_GC_EVERY=1k", "ROOST_K=4"));
    REQUIRE(settings.k == 3); /* the first, as with getenv */
    REQUIRE(settings.gc_every == 1024 && settings.gc == GC_MODE_OFF && settings.purge_ms == 5000);
}

TEST(good_values_apply_in_silence)
{
    assert_string_equal(child_errors(load_good_values), "");
}

static void load_bad_values(void)
{
    load(ENVIRONMENT("ROOST_K=0", "ROOST_PAGE_HOME=a\nb\x1b[2J", "ROOST_MARKERS=2"));
    REQUIRE(settings.k == 2 && settings.page_home == PAGE_HOME_NODE && settings.markers == 2);
}

TEST(each_bad_value_gets_one_line_and_its_default)
{
    assert_string_equal(
        child_errors(load_bad_values),
        "roost: bad value \"0\" for ROOST_K; expected a number of at least 1 or inf\n"
        "roost: bad value \"a?b?[2J\" for ROOST_PAGE_HOME; expected node, thread or shared\n");
}

static void load_long_value(void)
{
    char entry[5000] = "ROOST_HUGE_PAGES=";
    memset(entry + strlen(entry), 'x', 4000);
    load(ENVIRONMENT(entry));
}

TEST(a_long_value_does_not_crowd_out_the_advice)
{
    const char *errors = child_errors(load_long_value);
    expect_one_line(errors, "roost: bad value \"xxx");
    assert_non_null(strstr(errors, "for ROOST_HUGE_PAGES; expected auto, on or off\n"));
}

static void load_unknown_name(void)
{
    load(ENVIRONMENT("ROOST_STAT=json"));
    REQUIRE(settings.stats == STATS_OFF);
}

TEST(an_unknown_name_gets_one_line_with_the_known_ones)
{
    expect_one_line(child_errors(load_unknown_name),
                    "roost: unknown setting ROOST_STAT; expected ROOST_K, ROOST_PAGE_HOME, ");
}

static void load_with_log(void)
{
    load(ENVIRONMENT("ROOST_K=0", "ROOST_LOG=/dev/null"));
}

TEST(complaints_go_to_the_log_even_if_it_is_named_later)
{
    assert_string_equal(child_errors(load_with_log), "");
}

static void load_privileged(void)
{
    privileged = true;
    load(ENVIRONMENT("ROOST_K=3", "ROOST_GC=bad", "ROOST_LOG=log", "ROOST_UNKNOWN=1"));
    REQUIRE(settings.k == 2 && settings.log.length == 0);
}

TEST(a_privileged_process_ignores_every_setting)
{
    assert_string_equal(child_errors(load_privileged), "");
}

static void load_when_only_exit_is_allowed(void)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
    };
    struct sock_fprog program = {sizeof filter / sizeof *filter, filter};
    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    REQUIRE(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
    load(ENVIRONMENT("HOME=/", "ROOT=/"));
}

TEST(without_settings_no_system_call_is_made)
{
    if (test_is_left_out(__func__, ""))
        skip();
    assert_string_equal(child_errors(load_when_only_exit_is_allowed), "");
}

/* The loader calls this before any library's constructor. */
static void load_before_libc(int argc, char **argv, char **environment)
{
    (void)environment;
    if (argc != 2 || strcmp(argv[1], "early") != 0)
        return;
    environ = NULL; /* as it is already, unless a sanitizer's runtime has started libc */
    settings_load();
    _exit(settings.markers == 7 ? 0 : 1);
}

__attribute__((section(".preinit_array"), used)) static typeof(load_before_libc) *const early =
    load_before_libc;

static void start_again(void)
{
    execle("/proc/self/exe", "test", "early", NULL,
           ENVIRONMENT("ROOST_MARKERS=7", "ROOST_K=x", emulator_variable()));
    child_fail(__FILE__, __LINE__);
}

TEST(settings_load_before_libc_has_started)
{
    expect_one_line(child_errors(start_again), "roost: bad value \"x\" for ROOST_K");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(good_values_apply_in_silence),
        cmocka_unit_test(each_bad_value_gets_one_line_and_its_default),
        cmocka_unit_test(a_long_value_does_not_crowd_out_the_advice),
        cmocka_unit_test(an_unknown_name_gets_one_line_with_the_known_ones),
        cmocka_unit_test(complaints_go_to_the_log_even_if_it_is_named_later),
        cmocka_unit_test(a_privileged_process_ignores_every_setting),
        cmocka_unit_test(without_settings_no_system_call_is_made),
        cmocka_unit_test(settings_load_before_libc_has_started),
    };
    tap_mend_skips();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
