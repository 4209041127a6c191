/* Runs each scenario in a new process, and reports to cmocka how that process ended. */
#include "tests/gc/support/scenario.h"

#include <dlfcn.h>
#include <errno.h>
#include <gc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/left_out.h"
#include "tests/support/tap_skips.h"

enum { MAX_SCENARIOS = 512, SKIPPED = 77, OUTPUT_BYTES = 1 << 16 };

static scenario *scenarios[MAX_SCENARIOS];
static size_t scenario_count;

void scenario_add(scenario *entry)
{
    assert_true(scenario_count < MAX_SCENARIOS);
    scenarios[scenario_count++] = entry;
}

void scenario_skip(void)
{
    _exit(SKIPPED);
}

void scenario_exec(const char *name)
{
    execl("/proc/self/exe", "scenario", name, NULL);
    perror("exec");
    _exit(EXIT_FAILURE);
}

/* An alarm outlasts exec, and turns a deadlock into a failure. */
static pid_t fork_with_alarm(void)
{
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0)
        alarm(HANG_SECONDS);
    return child;
}

static int status_of(pid_t child)
{
    int status = 0;
    assert_int_equal(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)), child);
    return status;
}

void expect_child_completes(void (*body)(void))
{
    pid_t child = fork_with_alarm();
    if (child == 0) {
        body();
        _exit(0);
    }
    assert_int_equal(status_of(child), 0);
}

static void become(const scenario *entry, int output)
{
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    for (const char *const *setting = entry->environment; *setting; setting++)
        putenv((char *)*setting);
    if (entry->before_exec)
        entry->before_exec();
    scenario_exec(entry->name);
}

static bool ended_as_expected(const scenario *entry, int status, const char *output)
{
    if (entry->prints && !strstr(output, entry->prints))
        return false;
    if (entry->never_prints && strstr(output, entry->never_prints))
        return false;
    if (entry->silent && *output)
        return false;
    /* A failed assertion aborts too, but cmocka then prints where. */
    if (entry->killed_by)
        return WIFSIGNALED(status) && WTERMSIG(status) == entry->killed_by &&
               !strstr(output, "[   LINE   ]");
    return WIFEXITED(status) && WEXITSTATUS(status) == entry->exit_status;
}

static void supervise(void **state)
{
    const scenario *entry = *state;
    if (test_is_left_out(entry->name, ""))
        skip();
    int capture = memfd_create("output", MFD_CLOEXEC);
    assert_true(capture >= 0);
    pid_t child = fork_with_alarm();
    if (child == 0)
        become(entry, capture);
    int status = status_of(child);

    char output[OUTPUT_BYTES] = "";
    assert_true(pread(capture, output, sizeof output - 1, 0) >= 0);
    close(capture);
    if (WIFEXITED(status) && WEXITSTATUS(status) == SKIPPED)
        skip();
    if (!ended_as_expected(entry, status, output)) {
        (void)fprintf(stderr, "%s: wait status %#x, output:\n%s\n", entry->name, status, output);
        fail();
    }
}

/* A library path that is ignored must not let one collector pass for the other. */
TEST(the_intended_collector_is_loaded)
{
    Dl_info collector;
    assert_true(dladdr(dlsym(RTLD_DEFAULT, "GC_malloc"), &collector));
    void *library = dlopen(collector.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    assert_non_null(library);
    const char *loaded = dlsym(library, "roost_get_stats") ? "roost" : "libgc";
    const char *intended = getenv("INTENDED_COLLECTOR");
    if (!intended)
        skip();
    assert_string_equal(loaded, intended);
}

static int run_in_place(const scenario *entry)
{
    /* Without this cmocka would jump to a runner that this process does not have. */
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    (void)setvbuf(stdout, NULL, _IONBF, 0);
    if (!entry->before_init)
        GC_INIT();
    entry->run();
    return 0;
}

int main(int argc, char **argv)
{
    static struct CMUnitTest tests[MAX_SCENARIOS + 1] = {
        cmocka_unit_test(the_intended_collector_is_loaded)};
    size_t count = 1;
    for (size_t i = 0; i < scenario_count; i++) {
        scenario *entry = scenarios[i];
        if (argc > 1 && strcmp(argv[1], entry->name) == 0)
            return run_in_place(entry);
        if (argc == 1 || strcmp(argv[1], basename(entry->file)) == 0)
            tests[count++] = (struct CMUnitTest){entry->name, supervise, NULL, NULL, entry};
    }
    if (count == 1) {
        (void)fprintf(stderr, "no scenario or file has that name\n");
        return EXIT_FAILURE;
    }
    tap_mend_skips();
    return _cmocka_run_group_tests("scenarios", tests, count, NULL, NULL) != 0;
}
