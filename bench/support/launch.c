/* Runs one program and writes its wall time, CPU time, peak RSS and page faults to a file.
 *
 * A child's peak RSS starts from that of the process that forked it, so the runner, being
 * large, cannot do this itself. The program's environment is exactly the VAR=VALUE arguments,
 * which keeps the library under test out of the launcher. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { EXIT_USAGE = 2, EXIT_CANNOT_RUN = 127, EXIT_SIGNALLED = 128 };

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static double seconds(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

static void write_report(const char *path, double wall, const struct rusage *usage)
{
    FILE *report = fopen(path, "w");
    double cpu = seconds(usage->ru_utime) + seconds(usage->ru_stime);
    long faults = usage->ru_minflt + usage->ru_majflt;
    if (!report ||
        fprintf(report, "%.9f %.6f %ld %ld\n", wall, cpu, usage->ru_maxrss, faults) < 0 ||
        fclose(report) != 0)
        err(EXIT_FAILURE, "cannot write %s", path);
}

int main(int argc, char **argv)
{
    int separator = 2;
    while (separator < argc && strcmp(argv[separator], "--") != 0)
        separator++;
    if (separator + 1 >= argc)
        errx(EXIT_USAGE, "usage: launch REPORT [VAR=VALUE]... -- PATH [ARGUMENT]...");
    argv[separator] = NULL;
    char **environment = &argv[2];
    char **command = &argv[separator + 1];

    double start = now();
    pid_t child = fork();
    if (child < 0)
        err(EXIT_FAILURE, "fork");
    if (child == 0) {
        execve(command[0], command, environment);
        err(EXIT_CANNOT_RUN, "cannot run %s", command[0]);
    }

    int status;
    struct rusage usage;
    if (wait4(child, &status, 0, &usage) < 0)
        err(EXIT_FAILURE, "wait4");
    write_report(argv[1], now() - start, &usage);

    if (WIFSIGNALED(status))
        errx(EXIT_SIGNALLED + WTERMSIG(status), "%s: %s", command[0], strsignal(WTERMSIG(status)));
    return WEXITSTATUS(status);
}
