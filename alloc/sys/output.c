/* Writes to the log or to standard error. */
#include "alloc/sys/output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "alloc/sys/base.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/path_pattern.h"

enum {
    LINE_LIMIT = 1024,
    /* Above the descriptors that programs count on, below the usual limit of 1024. */
    HIGH_DESCRIPTOR = 1000,
};

/* Both structs are written by output_start alone, but for `in_use`, which any thread may clear. */
BULKY static struct {
    atomic_bool in_use;
    path_pattern pattern;
} log_file;

/* Standard error as it was at start-up. */
BULKY static struct {
    bool remembered;
    struct stat identity;
    int duplicate;       /* or negative */
    long process;        /* that made it */
    char path[PATH_MAX]; /* if it has one: the way back when every descriptor has been closed */
} first_stderr;

bool output_write_to(int descriptor, const char *text, size_t length)
{
    while (length > 0) {
        long written = KERNEL(write, descriptor, text, length);
        if (written > 0) {
            text += written;
            length -= written;
        } else if (written == -EAGAIN) {
            struct pollfd room = {descriptor, POLLOUT, 0};
            KERNEL(ppoll, &room, 1, NULL, NULL, 0);
        } else if (written != -EINTR) {
            errno = written < 0 ? (int)-written : EIO;
            return false;
        }
    }
    return true;
}

/* A descriptor, or minus the error number. O_NONBLOCK, so that a FIFO with no reader is an error
 * and not a hang. */
static int open_to_append(const char *path, int flags)
{
    flags |= O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY | O_NONBLOCK;
    return (int)KERNEL(openat, AT_FDCWD, path, flags, 0666);
}

static bool is_first_stderr(int descriptor)
{
    struct stat now;
    return KERNEL(fstat, descriptor, &now) == 0 && now.st_dev == first_stderr.identity.st_dev &&
           now.st_ino == first_stderr.identity.st_ino;
}

static void write_to_stderr(const char *text, size_t length)
{
    if (!first_stderr.remembered || is_first_stderr(STDERR_FILENO)) {
        output_write_to(STDERR_FILENO, text, length);
    } else if (is_first_stderr(first_stderr.duplicate)) {
        output_write_to(first_stderr.duplicate, text, length);
    } else if (first_stderr.path[0] == '/') {
        int reopened = open_to_append(first_stderr.path, 0);
        if (is_first_stderr(reopened))
            output_write_to(reopened, text, length);
        KERNEL(close, reopened);
    }
}

static void remember_stderr(bool duplicate)
{
    first_stderr.remembered = true;
    first_stderr.duplicate = -1;
    first_stderr.process = KERNEL(getpid);
    if (KERNEL(fstat, STDERR_FILENO, &first_stderr.identity) != 0)
        return; /* closed from the start, so no descriptor will ever match */
    KERNEL(readlinkat, AT_FDCWD, "/proc/self/fd/2", first_stderr.path, PATH_MAX - 1);
    for (int lowest = HIGH_DESCRIPTOR;
         duplicate && first_stderr.duplicate < 0 && lowest > STDERR_FILENO; lowest /= 2)
        first_stderr.duplicate = (int)KERNEL(fcntl, STDERR_FILENO, F_DUPFD_CLOEXEC, lowest);
}

/* Says why, from errno, once. strerror may allocate to translate its message. */
static void abandon_log(void)
{
    if (atomic_exchange(&log_file.in_use, false))
        output_line("cannot write to ROOST_LOG \"%.800s\": %s; using standard error",
                    log_file.pattern.text, strerrordesc_np(errno));
}

/* Holds no descriptor between messages, so the program cannot close or inherit one. */
static bool write_to_log(const char *text, size_t length)
{
    char path[PATH_MAX];
    int descriptor =
        path_pattern_expand(&log_file.pattern, path) ? open_to_append(path, O_CREAT) : -errno;
    bool written = kernel_succeeded(descriptor) && output_write_to(descriptor, text, length);
    if (!written)
        abandon_log();
    if (descriptor >= 0)
        KERNEL(close, descriptor);
    return written;
}

/* Mistakes are best found now, while standard error is still open. */
static void start_log(text_span path)
{
    log_file.in_use = true;
    if (!path_pattern_set(&log_file.pattern, path) ||
        !path_pattern_looks_writable(&log_file.pattern))
        abandon_log();
}

void output_start(text_span log, bool report_at_exit)
{
    int saved_errno = errno;
    if (log.length > 0)
        start_log(log);
    if (report_at_exit)
        remember_stderr(!log_file.in_use);
    errno = saved_errno;
}

void output_keep_to_stderr(void)
{
    if (!first_stderr.remembered)
        remember_stderr(false);
}

int output_descriptor_among(unsigned first, unsigned last)
{
    int ours = first_stderr.duplicate;
    if (ours <= STDERR_FILENO || (unsigned)ours < first || (unsigned)ours > last)
        return -1;
    return KERNEL(getpid) == first_stderr.process && is_first_stderr(ours) ? ours : -1;
}

void output_write(const char *text, size_t length)
{
    int saved_errno = errno;
    if (!log_file.in_use || !write_to_log(text, length))
        write_to_stderr(text, length);
    errno = saved_errno;
}

__attribute__((format(printf, 1, 0))) static void write_line(const char *format, va_list arguments)
{
    int saved_errno = errno;
    char line[LINE_LIMIT] = "roost: ";
    size_t length = strlen(line);
    vsnprintf(line + length, sizeof line - length, format, arguments);
    for (; line[length]; length++)
        if ((unsigned char)line[length] < ' ' || line[length] == '\x7f')
            line[length] = '?';
    line[length++] = '\n';
    output_write(line, length);
    errno = saved_errno;
}

void output_line(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
}

void output_fatal(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
    abort();
}
