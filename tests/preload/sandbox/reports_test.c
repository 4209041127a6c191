/* A program that confines itself still gets its report, or one line that says why not. */
#include <glob.h>
#include <linux/landlock.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/preload/sandbox/filters.h"
#include "tests/support/file_text.h"
#include "tests/support/fresh.h"

#define SANDBOXES "landlock chroot setuid seccomp"
#define NOBODY    65534
#define SKIPPED   77

static void enter_landlock(void)
{
    struct landlock_ruleset_attr denied = {.handled_access_fs =
                                               LANDLOCK_ACCESS_FS_MAKE_SYM * 2 - 1};
    long rules = syscall(SYS_landlock_create_ruleset, &denied, sizeof denied, 0);
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        syscall(SYS_landlock_restrict_self, rules, 0) != 0)
        _exit(SKIPPED);
}

/* A write to any file would now raise SIGXFSZ. */
static void forbid_files(void)
{
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, 0});
    kill_for("prctl", CALLS(SYS_openat));
}

static void confine(const char *sandbox)
{
    if (variant_is(sandbox, "landlock"))
        enter_landlock();
    else if (variant_is(sandbox, "seccomp"))
        kill_for_all_but("prctl", CALLS(CALLS_OF_A_CASE, SYS_mmap, SYS_munmap, SYS_close,
                                        SYS_close_range, SYS_getpid));
    else if (variant_is(sandbox, "mute"))
        kill_for("prctl", CALLS(SYS_write));
    else if (variant_is(sandbox, "openssh"))
        forbid_files();
    else if ((variant_is(sandbox, "chroot") ? chroot(".") : setuid(NOBODY)) != 0)
        _exit(SKIPPED);
}

/* The program under test, which the other cases run. Like xz, it closes standard error. */
FRESH_TEST(confined_program)
{
    const char *sandbox = getenv("SANDBOX");
    if (!sandbox)
        return;
    memset(malloc(1 << 20), 1, 1);
    confine(sandbox);
    for (int i = 0; i < 20; i++)
        memset(malloc(1 << 20), 1, 1);
    if (getenv("LINGER"))
        usleep(200000);
    closefrom(STDERR_FILENO);
    exit(0);
}

static char folder[] = "/tmp/roost-sandbox-XXXXXX";

static void remove_folder(void)
{
    glob_t found;
    if (glob("*", 0, NULL, &found) == 0)
        for (size_t i = 0; i < found.gl_pathc; i++)
            unlink(found.gl_pathv[i]);
    rmdir(folder);
}

/* Its standard error goes to the file "errors", in a folder that only we may use. */
static void run_confined(const char *sandbox, const char *settings)
{
    assert_non_null(mkdtemp(folder));
    assert_int_equal(chdir(folder), 0);
    assert_int_equal(atexit(remove_folder), 0);
    char command[512];
    snprintf(command, sizeof command,
             "SANDBOX=%s %s exec /proc/%d/exe --case confined_program '' 2>errors", sandbox,
             settings, getpid());
    int status = system(command); /* NOLINT(cert-env33-c): the command is our own */
    if (WEXITSTATUS(status) == SKIPPED)
        fresh_skip("root and Landlock");
    assert_int_equal(status, 0);
}

static const char *text_of(const char *pattern)
{
    glob_t found;
    return glob(pattern, 0, NULL, &found) == 0 ? file_text(found.gl_pathv[0]) : "";
}

#define assert_has(pattern, words) assert_non_null(strstr(text_of(pattern), words))

FRESH_TEST(statistics_reach_standard_error, .each = SANDBOXES)
{
    run_confined(variant, "ROOST_STATS=text");
    assert_has("errors", "statistics of process");
}

FRESH_TEST(statistics_reach_the_log, .each = "landlock chroot seccomp")
{
    run_confined(variant, "ROOST_STATS=text ROOST_LOG=log.%p");
    assert_has("log.*", "statistics of process");
    assert_string_equal(text_of("errors"), "");
}

FRESH_TEST(a_log_that_the_new_user_cannot_make_is_explained)
{
    run_confined("setuid", "ROOST_STATS=text ROOST_LOG=log");
    assert_has("errors", "cannot write to ROOST_LOG");
    assert_has("errors", "statistics of process");
}

FRESH_TEST(timed_reports_reach_a_log_that_the_new_user_cannot_open)
{
    run_confined(
        "setuid",
        ": >log; SANDBOX=setuid LINGER=1 ROOST_GC=leaks ROOST_LEAK_INTERVAL_MS=20 ROOST_LOG=log");
    assert_has("log", "at exit");
    assert_has("log", "so far");
    assert_string_equal(text_of("errors"), "");
}

FRESH_TEST(a_leak_report_that_cannot_be_made_is_explained, .each = "landlock chroot seccomp")
{
    run_confined(variant, "ROOST_GC=leaks ROOST_LOG=log");
    assert_has("log", "no leak report");
}

FRESH_TEST(profiles_arrive, .each = "landlock chroot seccomp")
{
    run_confined(variant, "ROOST_PROFILE=profile");
    assert_has("profile.*[0-9].heap", "heap profile:");
    assert_has("profile.*.peak.folded", "\n");
}

FRESH_TEST(a_profile_that_the_new_user_cannot_make_is_explained)
{
    run_confined("setuid", "ROOST_PROFILE=profile");
    assert_has("errors", "cannot write the profile");
}

FRESH_TEST(a_filter_that_forbids_writing_is_announced)
{
    run_confined("mute", "ROOST_STATS=text");
    assert_has("errors", "no report at exit");
}

FRESH_TEST(a_limit_of_zero_on_files_does_not_kill)
{
    run_confined("openssh", "ROOST_STATS=text ROOST_LOG=log");
}
