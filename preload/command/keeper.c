/* The program's parent, and that of its orphans, so that a daemon is waited for too. The command
 * cannot be that: it may have inherited children, whose orphans would look like the program's. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "alloc/sys/base.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/output.h"
#include "preload/command/command.h"

enum { MOMENT_MS = 1000, SHUTDOWN_MS = 10000, NO_DEADLINE = 0 };

typedef struct {
    program_end *end;
    bool has_ended;
    bool told_to_end;     /* by a signal to the command, or by one that killed the program */
    uint64_t deadline_ms; /* for the processes that it has left */
} supervision;

/* ---- Signals */

static sigset_t set_of(int number)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, number);
    return set;
}

static bool take_pending(sigset_t set, siginfo_t *info)
{
    return sigtimedwait(&set, info, &(struct timespec){0}) > 0;
}

/* Only then do we have it too. Linux signals a group's newest member first, so ours has come. */
static bool went_to_group(const siginfo_t *info)
{
    siginfo_t ours;
    return take_pending(set_of(info->si_signo), &ours) && ours.si_pid == info->si_pid;
}

/* A child may be signalling the command. */
static void pass_to(pid_t child, const siginfo_t *info, bool group_has_it)
{
    bool has_it = group_has_it && getpgid(child) == getpgrp();
    if (!has_it && info->si_pid != child)
        kill(child, info->si_signo);
}

static void pass_to_orphans(const siginfo_t *info, bool group_has_it)
{
    FILE *list = fopen("/proc/thread-self/children", "re");
    char number[16];
    while (list && fscanf(list, "%15s", number) == 1) {
        pid_t child = (pid_t)strtol(number, NULL, 10);
        /* The numbers may be those of another PID namespace. */
        if (waitid(P_PID, (id_t)child, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT | __WALL) == 0)
            pass_to(child, info, group_has_it);
    }
    if (list)
        (void)fclose(list);
}

static void pass_on(supervision *s, const siginfo_t *info)
{
    bool ends = info->si_signo == SIGTERM || info->si_signo == SIGINT || info->si_signo == SIGQUIT;
    bool group_has_it = went_to_group(info);
    if (!s->has_ended) {
        pass_to(s->end->process, info, group_has_it);
    } else {
        pass_to_orphans(info, group_has_it);
        if (ends && !s->told_to_end)
            s->deadline_ms = clock_coarse_ms() + SHUTDOWN_MS;
    }
    s->told_to_end |= ends;
}

/* ---- Starting */

/* Or `pkill roost` would signal us both, which looks like a signal to the group. */
static void change_name(char **arguments)
{
    while (arguments[1])
        arguments++;
    size_t room = (size_t)(strchr(*arguments, '\0') - program_invocation_name);
    strncpy(program_invocation_name, "keeper", room);
    prctl(PR_SET_NAME, "keeper");
}

/* The child waits while we forget the signals that came too early for it to have them too. */
static pid_t start_child(const launch *program)
{
    int gate[2];
    pid_t child = pipe2(gate, O_CLOEXEC) == 0 ? fork_dependent() : -1;
    if (child < 0)
        return child;
    if (child == 0) {
        close(gate[1]);
        (void)!read(gate[0], &(char){0}, 1);
        (void)signal(SIGCHLD, program->on_child);
        sigprocmask(SIG_SETMASK, &program->mask, NULL);
        program->start(program->arguments);
    }
    change_name(program->arguments);
    sigset_t all;
    sigfillset(&all);
    while (take_pending(all, NULL)) {
    }
    close(gate[0]);
    close(gate[1]);
    return child;
}

/* ---- Waiting */

/* False once there is no child left. */
static bool reap(supervision *s)
{
    take_pending(set_of(SIGCHLD), NULL);
    int status;
    pid_t child;
    while ((child = waitpid(-1, &status, WNOHANG | __WALL)) > 0) {
        if (child == s->end->process && !s->has_ended) {
            s->end->status = status;
            s->has_ended = true;
            s->told_to_end |= WIFSIGNALED(status);
            s->deadline_ms = clock_coarse_ms() + MOMENT_MS;
        }
    }
    return child == 0;
}

static int time_left_ms(const supervision *s)
{
    return s->deadline_ms == NO_DEADLINE ? -1 : (int)excess(s->deadline_ms, clock_coarse_ms());
}

void keep(const launch *program, int relay, program_end *end)
{
    char *name = format_text("%s", program->arguments[0]); /* change_name erases them */
    sigset_t child_ended = set_of(SIGCHLD);
    struct pollfd events[] = {{relay, POLLIN, 0},
                              {signalfd(-1, &child_ended, SFD_CLOEXEC), POLLIN, 0}};
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    if (events[1].fd < 0 || (end->process = start_child(program)) < 0)
        fail(EXIT_CANNOT_RUN, "cannot run %s: %s", name, strerror(errno));
    let_go_of_descriptors();

    supervision s = {.end = end};
    while (reap(&s)) {
        siginfo_t info;
        int ready = poll(events, COUNT_OF(events), time_left_ms(&s));
        if (ready > 0 && events[0].revents) {
            if (read(relay, &info, sizeof info) != sizeof info)
                _exit(EXIT_FAILURE); /* the command has been killed */
            pass_on(&s, &info);
        } else if (ready == 0) {
            if (s.told_to_end)
                break;
            s.deadline_ms = NO_DEADLINE;
            if (settings.leak_format == LEAK_FORMAT_TEXT)
                output_line("waiting for the processes that %s left running; end them, or "
                            "interrupt this command",
                            name);
        }
    }
    _exit(EXIT_SUCCESS);
}
