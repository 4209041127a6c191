/* Runs the cases of fresh.h: the program executes itself once for each, and judges how it ended. */
#include "tests/support/fresh.h"

#include <err.h>
#include <errno.h>
#include <fnmatch.h>
#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/left_out.h"

enum { EXIT_SKIPPED = 77, MAX_WORDS = 32, MAX_OUTPUT = 1 << 16 };

/* The linker gathers every FRESH_TEST between these two. */
extern const fresh_case *first_case[] __asm__("__start_fresh_cases");
extern const fresh_case *end_of_cases[] __asm__("__stop_fresh_cases");

bool variant_is(const char *variant, const char *word)
{
    return strcmp(variant, word) == 0;
}

size_t variant_size(const char *variant)
{
    char *unit;
    size_t number = strtoull(variant, &unit, 10);
    return number << (*unit == 'K' ? 10 : *unit == 'M' ? 20 : 0);
}

void fresh_skip(const char *reason)
{
    fputs(reason, stderr);
    _exit(EXIT_SKIPPED);
}

void fresh_exec(const char *name)
{
    execl("/proc/self/exe", program_invocation_name, "--case", name, "", NULL);
    err(1, "cannot run %s", name);
}

/* The case that "PROGRAM --case NAME VARIANT" asks for, or NULL in the runner. */
static const fresh_case *case_to_run(int argc, char **argv)
{
    if (argc != 4 || strcmp(argv[1], "--case") != 0)
        return NULL;
    for (const fresh_case **test = first_case; test < end_of_cases; test++)
        if (strcmp((*test)->name, argv[2]) == 0)
            return *test;
    errx(2, "no case is named %s", argv[2]);
}

static void run_before_constructors(int argc, char **argv)
{
    const fresh_case *test = case_to_run(argc, argv);
    if (test && test->before_constructors)
        test->before_constructors(argv[3]);
}

static void (*preinit)(int, char **)
    __attribute__((used, section(".preinit_array"))) = run_before_constructors;

static _Noreturn void exec_case(const fresh_case *test, const char *variant)
{
    char *program = realpath("/proc/self/exe", NULL);
    char *folder = program ? strndup(program, strrchr(program, '/') - program + 1) : NULL;
    char *preload;
    if (!folder || chdir(folder) != 0 ||
        asprintf(&preload, "LD_PRELOAD=%s %s", test->also_preload ? test->also_preload : "",
                 getenv("TEST_PRELOAD")) < 0)
        err(1, "cannot prepare %s", test->name);

    /* Outside its own runner, cmocka reports a failed assertion only when told to abort. */
    const char *words[MAX_WORDS] = {"env", "CMOCKA_TEST_ABORT=1"};
    size_t count = 2;
    for (char *rest = test->under ? strdup(test->under) : NULL; rest;)
        words[count++] = strsep(&rest, " ");
    const char *command[] = {"env", preload, program, "--case", test->name, variant};
    memcpy(words + count, command, sizeof command);

    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    alarm(HANG_SECONDS);
    if (test->before_exec)
        test->before_exec(variant);
    execvp(words[0], (char **)words);
    err(1, "%s", words[0]);
}

/* Gives the wait status, and what the case printed. */
static int run_case(const fresh_case *test, const char *variant, char output[MAX_OUTPUT])
{
    FILE *capture = tmpfile();
    fflush(stdout);
    pid_t child = capture ? fork() : -1;
    if (child == 0) {
        dup2(fileno(capture), STDOUT_FILENO);
        dup2(fileno(capture), STDERR_FILENO);
        closefrom(STDERR_FILENO + 1);
        exec_case(test, variant);
    }
    int status;
    if (child < 0 || waitpid(child, &status, 0) < 0)
        err(1, "cannot run %s", test->name);
    rewind(capture);
    output[fread(output, 1, MAX_OUTPUT - 1, capture)] = '\0';
    fclose(capture);
    return status;
}

static bool is_one_line_matching(const char *output, const char *pattern, int flags)
{
    regex_t regex;
    if (regcomp(&regex, pattern, REG_EXTENDED | REG_NOSUB | flags) != 0)
        errx(2, "bad pattern %s", pattern);
    bool matches = regexec(&regex, output, 0, NULL, 0) == 0;
    regfree(&regex);
    return matches && strcspn(output, "\n") + 1 == strlen(output);
}

static bool printed_well(const fresh_case *test, const char *output)
{
    if (test->never_prints && strstr(output, test->never_prints))
        return false;
    if (test->prints)
        return strstr(output, test->prints);
    if (test->prints_line)
        return is_one_line_matching(output, test->prints_line, 0);
    if (test->aborts_saying)
        return is_one_line_matching(output, test->aborts_saying, REG_ICASE);
    return test->may_print || strcmp(output, test->prints_only ?: "") == 0;
}

static bool ended_well(const fresh_case *test, int status, const char *output)
{
    if (!test->aborts && !test->aborts_saying)
        return WIFEXITED(status) && WEXITSTATUS(status) == test->exit_status;
    /* A failed assertion aborts too, but cmocka then prints where. */
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT && !strstr(output, "[   LINE   ]");
}

static void print_as_comments(char *output)
{
    while (output && *output)
        printf("# %s\n", strsep(&output, "\n"));
}

static const char *reason_to_leave_out(const fresh_case *test, const char *variant)
{
    if (test_is_left_out(test->name, variant))
        return "listed in TEST_LEAVE_OUT";
    bool quick = strcmp(getenv("TEST_QUICK") ?: "", "1") == 0;
    return quick && test->slow && fnmatch(test->slow, variant, 0) == 0 ? "needs --all" : NULL;
}

static void print_verdict(const fresh_case *test, const char *variant, int number, bool passed,
                          const char *reason_to_skip)
{
    printf("%s %d - %s%s%s%s%s\n", passed ? "ok" : "not ok", number, test->name,
           *variant ? ": " : "", variant, reason_to_skip ? " # SKIP " : "", reason_to_skip ?: "");
}

static bool report_case(const fresh_case *test, const char *variant, int number)
{
    const char *reason = reason_to_leave_out(test, variant);
    if (reason) {
        print_verdict(test, variant, number, true, reason);
        return true;
    }
    char output[MAX_OUTPUT];
    int status = run_case(test, variant, output);
    bool skipped = WIFEXITED(status) && WEXITSTATUS(status) == EXIT_SKIPPED;
    bool passed = skipped || (ended_well(test, status, output) && printed_well(test, output));
    const char *last_break = strrchr(output, '\n');
    const char *last_line = last_break ? last_break + 1 : output;
    print_verdict(test, variant, number, passed, skipped ? last_line : NULL);
    if (!passed || test->may_print)
        print_as_comments(output);
    if (passed)
        return true;

    if (WIFSIGNALED(status))
        printf("# ended by signal: %s\n", strsignal(WTERMSIG(status)));
    else
        printf("# exit status %d\n", WEXITSTATUS(status));
    return false;
}

static int by_line(const void *left, const void *right)
{
    return (*(const fresh_case *const *)left)->line - (*(const fresh_case *const *)right)->line;
}

/* Adds to the count of cases so far. */
static bool report_cases(const char *glob, int *count)
{
    int before = *count;
    bool passed = true;
    for (const fresh_case **test = first_case; test < end_of_cases; test++) {
        if (fnmatch(glob, (*test)->name, 0) != 0)
            continue;
        char *variants = strdup((*test)->each ? (*test)->each : "");
        for (char *rest = variants; rest;)
            passed &= report_case(*test, strsep(&rest, " "), ++*count);
        free(variants);
    }
    if (*count == before)
        errx(2, "no case matches %s", glob);
    return passed;
}

int main(int argc, char **argv)
{
    const fresh_case *test = case_to_run(argc, argv);
    if (test) {
        (void)setvbuf(stdout, NULL, _IONBF, 0); /* an abort would lose what is buffered */
        if (fresh_init && !test->before_init)
            fresh_init();
        test->run(argv[3]);
        return 0;
    }
    if (!getenv("TEST_PRELOAD"))
        errx(2, "set TEST_PRELOAD to the absolute path of the allocator to test, or to nothing");

    qsort(first_case, end_of_cases - first_case, sizeof(void *), by_line);
    int count = 0;
    bool passed = argc > 1 || report_cases("*", &count);
    for (int i = 1; i < argc; i++)
        passed &= report_cases(argv[i], &count);
    printf("1..%d\n", count);
    return !passed;
}
