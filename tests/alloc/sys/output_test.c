/* Output arrives where it was asked for, whatever the program does to its descriptors. */
#include "alloc/sys/output.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#include "tests/support/child.h"
#include "tests/support/file_text.h"
#include "tests/support/fresh.h"

enum { LONG_REPORT = 200000, DESCRIPTOR_LIMIT = 64 };

/* The working directory of a case that writes files. Its "%p" must not be taken for the log's. */
static char scratch[] = "/tmp/roost-%p-XXXXXX";

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

static void remove_scratch(void)
{
    nftw(scratch, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void enter_scratch(void)
{
    assert_non_null(mkdtemp(scratch));
    assert_int_equal(atexit(remove_scratch), 0);
    assert_int_equal(chdir(scratch), 0);
}

static void start(const char *log, bool report_at_exit)
{
    output_start(parse_trim(log), report_at_exit);
}

static int create(const char *path)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    assert_true(descriptor >= 0);
    return descriptor;
}

FRESH_TEST(a_long_line_is_cut_but_still_ends, .prints_line = "^.{1000,1024}$")
{
    output_line("%5000d", 1);
}

FRESH_TEST(a_fatal_line_is_printed_before_the_abort, .prints_only = "roost: block 7 is damaged\n",
           .aborts = true)
{
    output_fatal("block %d is damaged", 7);
}

FRESH_TEST(a_failed_write_leaves_errno_alone)
{
    close(STDERR_FILENO);
    errno = EDOM;
    output_line("lost");
    assert_int_equal(errno, EDOM);
}

static void ignore(int signal)
{
    (void)signal;
}

static char report[LONG_REPORT];
static int pipe_ends[2];

static void write_under_signals(void)
{
    dup2(pipe_ends[1], STDERR_FILENO);
    close(pipe_ends[0]);
    fcntl(STDERR_FILENO, F_SETPIPE_SZ, 4096);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = ignore}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
    output_write(report, sizeof report / 2);
    fcntl(STDERR_FILENO, F_SETFL, O_NONBLOCK);
    output_write(report + sizeof report / 2, sizeof report / 2);
}

FRESH_TEST(signals_and_a_full_pipe_lose_nothing)
{
    static char received[LONG_REPORT + 1];
    for (size_t i = 0; i < sizeof report; i++)
        report[i] = (char)('a' + i % 23);
    assert_int_equal(pipe(pipe_ends), 0);
    pid_t writer = child_start(write_under_signals);
    close(pipe_ends[1]);
    assert_int_equal(fread(received, 1, sizeof received, fdopen(pipe_ends[0], "r")), LONG_REPORT);
    assert_memory_equal(received, report, LONG_REPORT);
    assert_exits_well(writer);
}

static void print_while_cancelled(void)
{
    start("cancelled", false);
    pthread_cancel(pthread_self());
    output_line("one");
    output_line("two");
}

FRESH_TEST(printing_is_no_cancellation_point)
{
    enter_scratch();
    assert_child_completes(print_while_cancelled);
    assert_string_equal(file_text("cancelled"), "roost: one\nroost: two\n");
}

static void log_from_elsewhere(void)
{
    start("relative", true);
    assert_int_equal(chdir("/"), 0);
    output_line("here");
    for (int descriptor = STDERR_FILENO + 1; descriptor < 1024; descriptor++)
        assert_true(fcntl(descriptor, F_GETFD) < 0);
}

FRESH_TEST(a_log_stays_put_grows_and_holds_no_descriptor)
{
    enter_scratch();
    assert_child_completes(log_from_elsewhere);
    assert_child_completes(log_from_elsewhere);
    assert_string_equal(file_text("relative"), "roost: here\nroost: here\n");
}

static void expect_own_log(void)
{
    char path[64], line[64];
    snprintf(path, sizeof path, "%%p-%%d.%d", getpid());
    snprintf(line, sizeof line, "roost: %d\n", getpid());
    output_line("%d", getpid());
    assert_string_equal(file_text(path), line);
}

FRESH_TEST(percent_p_is_the_process_id_after_a_fork_too)
{
    enter_scratch();
    start("%%p-%d.%p", false);
    expect_own_log();
    assert_child_completes(expect_own_log);
}

FRESH_TEST(a_log_that_cannot_be_made_falls_back_at_start_up,
           .prints_only = "roost: cannot write to ROOST_LOG \"/no/such/folder/log\": "
                          "No such file or directory; using standard error\nroost: report\n")
{
    start("/no/such/folder/log", true);
    close(STDERR_FILENO);
    output_line("report");
}

FRESH_TEST(a_log_that_fails_later_says_so_once_and_loses_nothing,
           .prints_only =
               "roost: cannot write to ROOST_LOG \"/dev/full\": No space left on device; "
               "using standard error\nroost: one\nroost: two\n")
{
    start("/dev/full", false);
    output_line("one");
    output_line("two");
}

static void start_with_few_descriptors(void)
{
    struct rlimit few = {DESCRIPTOR_LIMIT, DESCRIPTOR_LIMIT};
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &few), 0);
    start("", true);
}

static void reuse_stderr(void)
{
    start_with_few_descriptors();
    for (int descriptor = STDERR_FILENO + 1; descriptor < DESCRIPTOR_LIMIT; descriptor++)
        assert_true(fcntl(descriptor, F_GETFD) != 0); /* closed, or closed by exec */
    close(STDERR_FILENO);
    assert_int_equal(create("data"), STDERR_FILENO);
    assert_int_equal(create("data"), STDERR_FILENO + 1);
    output_line("report");
}

FRESH_TEST(the_report_outlives_standard_error, .prints_only = "roost: report\n")
{
    enter_scratch();
    assert_child_completes(reuse_stderr);
    assert_string_equal(file_text("data"), "");
}

static void reuse_every_descriptor(void)
{
    dup2(create("errors"), STDERR_FILENO);
    start_with_few_descriptors();
    int data = create("data");
    for (int descriptor = STDERR_FILENO; descriptor < DESCRIPTOR_LIMIT; descriptor++)
        dup2(data, descriptor);
    close(data);
    output_line("report");
}

FRESH_TEST(the_report_reaches_its_file_and_not_the_programs)
{
    enter_scratch();
    assert_child_completes(reuse_every_descriptor);
    assert_string_equal(file_text("errors"), "roost: report\n");
    assert_string_equal(file_text("data"), "");
}
