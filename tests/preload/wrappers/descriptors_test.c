/* The kernel's side of descriptors: pointers that it keeps, and numbers that a program reuses. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "tests/preload/support/witness.h"
#include "tests/support/child.h"
#include "tests/support/process.h"
#include "tests/support/refuse.h"

static uintptr_t cells[WITNESSES];

/* As a server does once it has its ports. Much of /proc/self then belongs to root. */
static void drop_privileges(void)
{
    assert_true(getuid() != 0 || setuid(65534) == 0);
    assert_int_equal(prctl(PR_SET_DUMPABLE, 0), 0);
}

FRESH_TEST(a_pointer_kept_only_as_epoll_data_counts, .each = "as-started undumpable nameless",
           .under = COLLECTING)
{
    if (variant_is(variant, "undumpable"))
        drop_privileges();
    if (variant_is(variant, "nameless"))
        refuse_call(SYS_readlinkat, ENOMEM);
    int set = epoll_create1(0);
    witnesses_make(cells, 0);
    for (size_t i = 0; i < WITNESSES; i++) {
        struct epoll_event event = {EPOLLIN, {.u64 = cells[i]}};
        assert_int_equal(epoll_ctl(set, EPOLL_CTL_ADD, eventfd(1, 0), &event), 0);
        cells[i] = 0;
    }
    leak_through_collections();
    struct epoll_event events[WITNESSES];
    assert_int_equal(epoll_wait(set, events, WITNESSES, 0), WITNESSES);
    for (size_t i = 0; i < WITNESSES; i++)
        cells[i] = events[i].data.u64;
    assert_int_equal(witnesses_intact(cells, 0), WITNESSES);
}

FRESH_TEST(a_pointer_kept_only_as_a_timers_value_counts, .under = COLLECTING)
{
    if (access("/proc/self/timers", R_OK) != 0)
        fresh_skip("this kernel does not list timers");
    sigset_t expiry;
    sigemptyset(&expiry);
    sigaddset(&expiry, SIGUSR1);
    sigprocmask(SIG_BLOCK, &expiry, NULL);
    timer_t timers[WITNESSES];
    witnesses_make(cells, 0);
    for (size_t i = 0; i < WITNESSES; i++) {
        struct sigevent event = {.sigev_signo = SIGUSR1, .sigev_value.sival_ptr = (void *)cells[i]};
        assert_int_equal(timer_create(CLOCK_MONOTONIC, &event, &timers[i]), 0);
        cells[i] = 0;
    }
    leak_through_collections();
    for (size_t i = 0; i < WITNESSES; i++) {
        siginfo_t info;
        timer_settime(timers[i], 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL);
        assert_int_equal(sigwaitinfo(&expiry, &info), SIGUSR1);
        cells[i] = (uintptr_t)info.si_value.sival_ptr;
    }
    assert_int_equal(witnesses_intact(cells, 0), WITNESSES);
}

/* ---- Each of these runs as a program of its own, whose standard error is a pipe. */

enum { DESCRIPTORS = 1024 };

static void close_everything(const char *how)
{
    if (variant_is(how, "closefrom"))
        closefrom(0);
    else if (variant_is(how, "close_range"))
        close_range(0, ~0U, 0);
    else
        for (int file = 0; file < DESCRIPTORS; file++)
            close(file);
}

/* With no descriptor left, a collection is skipped, and Roost has a line to write. */
__attribute__((constructor)) static void reuse_every_descriptor_if_asked(void)
{
    const char *path = getenv("FILE_TO_OPEN");
    if (!path)
        return;
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){DESCRIPTORS, DESCRIPTORS});
    close_everything(getenv("WAY_TO_CLOSE"));
    if (open(path, O_WRONLY | O_APPEND) != 0)
        _exit(1);
    leak_through_collections();
    while (dup(0) >= 0) {
    }
    leak(64 * MIB, WITNESS_BYTES);
    exit(0);
}

/* Gives what it wrote to standard error, having checked that its own file stayed empty. */
static const char *run_reusing_program(const char *way_to_close, const char *stats)
{
    char path[] = "own-file-XXXXXX";
    int own_file = mkstemp(path), errors[2];
    assert_int_equal(pipe(errors), 0);
    pid_t child = fork();
    if (child == 0) {
        dup2(errors[1], STDERR_FILENO);
        setenv("FILE_TO_OPEN", path, 1);
        setenv("WAY_TO_CLOSE", way_to_close, 1);
        setenv("ROOST_STATS", stats, 1);
        execl("/proc/self/exe", "reuser", NULL);
        _exit(1);
    }
    close(errors[1]);
    assert_exits_well(child);
    unlink(path);
    assert_int_equal(lseek(own_file, 0, SEEK_END), 0);
    static char text[16 * KIB];
    assert_true(read(errors[0], text, sizeof text - 1) >= 0);
    return text;
}

FRESH_TEST(the_report_reaches_a_pipe_after_every_descriptor_is_reused,
           .each = "close close_range closefrom", .under = COLLECTING)
{
    const char *errors = run_reusing_program(variant, "json");
    assert_non_null(strstr(errors, "collection skipped"));
    assert_non_null(strstr(errors, "\"collections\":"));
}

FRESH_TEST(a_warning_never_lands_in_the_programs_file, .under = COLLECTING)
{
    assert_string_equal(run_reusing_program("close", "off"), "");
}
