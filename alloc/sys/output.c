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
#include "alloc/sys/held.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/path_pattern.h"

#define LINE_LIMIT 1024

/* Both structs are written by output_start and output_before_sandbox alone, but for `in_use`, which
 * any thread may clear. */
BULKY static struct {
    atomic_bool in_use;
    held_file held; /* only in a sandbox */
    path_pattern pattern;
} log_file;

/* Standard error as it was at start-up. */
BULKY static struct {
    bool remembered, awaits_report;
    atomic_bool in_place; /* as the sandbox began */
    struct stat identity;
    /* A forked child may close it, so that a daemon can let go of its caller's pipe. */
    held_file duplicate;
    int process;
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
    return descriptor_is_file(descriptor, &first_stderr.identity);
}

static void write_to_stderr(const char *text, size_t length)
{
    int duplicate = held_descriptor(&first_stderr.duplicate);
    if (duplicate == -EFBIG)
        return;
    if (!first_stderr.remembered || is_first_stderr(STDERR_FILENO)) {
        output_write_to(STDERR_FILENO, text, length);
        return;
    }
    if (duplicate >= 0 && output_write_to(duplicate, text, length))
        return;
    if (first_stderr.in_place && !KERNEL_ALLOWS(fstat, STDERR_FILENO)) {
        output_write_to(STDERR_FILENO, text, length);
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
    first_stderr.process = kernel_process_id();
    if (KERNEL(fstat, STDERR_FILENO, &first_stderr.identity) != 0)
        return; /* closed from the start, so no descriptor will ever match */
    KERNEL(readlinkat, AT_FDCWD, "/proc/self/fd/2", first_stderr.path, PATH_MAX - 1);
    if (duplicate)
        held_keep(&first_stderr.duplicate, STDERR_FILENO);
}

/* Says why, from errno, once. strerror may allocate to translate its message. */
static void abandon_log(void)
{
    if (atomic_exchange(&log_file.in_use, false))
        output_line("cannot write to ROOST_LOG \"%.800s\": %s; using standard error",
                    log_file.pattern.text, strerrordesc_np(errno));
}

static int open_log(int flags)
{
    char path[path_pattern_room(&log_file.pattern)];
    return path_pattern_expand(&log_file.pattern, path) ? open_to_append(path, flags) : -errno;
}

/* Outside a sandbox it holds no descriptor between messages, so the program cannot close or inherit
 * one. A child that cannot open a log of its own shares its parent's. */
static bool write_to_log(const char *text, size_t length)
{
    int descriptor = held_own_descriptor(&log_file.held);
    int opened = descriptor == -EBADF ? (descriptor = open_log(O_CREAT)) : -1;
    if (descriptor < 0 && held_descriptor(&log_file.held) >= 0)
        descriptor = log_file.held.descriptor;
    bool written = kernel_succeeded(descriptor) && output_write_to(descriptor, text, length);
    if (!written)
        abandon_log();
    if (opened >= 0)
        KERNEL(close, opened);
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
    first_stderr.awaits_report = report_at_exit;
    if (report_at_exit)
        remember_stderr(!log_file.in_use);
    errno = saved_errno;
}

void output_keep_to_stderr(void)
{
    if (!first_stderr.remembered)
        remember_stderr(false);
}

static bool hold_log(file_creation creation)
{
    if (!log_file.in_use || held_own_descriptor(&log_file.held) != -EBADF)
        return false;
    int descriptor = open_log(creation == CREATE_FILES ? O_CREAT : 0);
    if (descriptor < 0)
        return false;
    log_file.held.for_children = true;
    held_keep(&log_file.held, descriptor);
    KERNEL(close, descriptor);
    return true;
}

static bool hold_stderr(void)
{
    if (first_stderr.process != kernel_process_id() ||
        held_descriptor(&first_stderr.duplicate) != -EBADF || !is_first_stderr(STDERR_FILENO))
        return false;
    held_keep(&first_stderr.duplicate, STDERR_FILENO);
    return true;
}

bool output_before_sandbox(file_creation creation)
{
    if (first_stderr.remembered && KERNEL_ALLOWS(fstat, STDERR_FILENO))
        first_stderr.in_place = is_first_stderr(STDERR_FILENO);
    if (!first_stderr.awaits_report)
        return false;
    int saved_errno = errno;
    bool holds_more = hold_stderr();
    holds_more |= hold_log(creation);
    errno = saved_errno;
    return holds_more;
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
