/* Printing, warnings and last words. Nothing here allocates or takes a libc lock. */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "gc/libgc/compat.h"

#define LONGEST_MESSAGE 1024
#define OUR_OUTPUT      (-1) /* standard error, or ROOST_LOG */

static struct {
    int out, err, log;
    GC_warn_proc warn; /* or NULL */
} messages = {STDOUT_FILENO, OUR_OUTPUT, OUR_OUTPUT, NULL};

static void print_to(int descriptor, const char *format, va_list arguments)
{
    char text[LONGEST_MESSAGE];
    int wanted = vsnprintf(text, sizeof text, format, arguments);
    size_t length = wanted < 0 ? 0 : min_size((size_t)wanted, sizeof text - 1);
    if (descriptor == OUR_OUTPUT) {
        output_write(text, length);
        return;
    }
    for (size_t done = 0; done < length;) {
        long written = KERNEL(write, descriptor, text + done, length - done);
        if (written <= 0 && written != -EINTR)
            return;
        done += written > 0 ? (size_t)written : 0;
    }
}

#define PRINTER(name, descriptor)                                                                  \
    void name(const char *format, ...)                                                             \
    {                                                                                              \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        print_to(descriptor, format, arguments);                                                   \
        va_end(arguments);                                                                         \
    }

PRINTER(GC_printf, messages.out)
PRINTER(GC_err_printf, messages.err)
PRINTER(GC_log_printf, messages.log)

void GC_set_log_fd(int descriptor)
{
    messages.log = descriptor;
}

void messages_open_log(const char *path, bool log_only)
{
    int file = (int)KERNEL(openat, AT_FDCWD, path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (file < 0) {
        compat_warn("roost: cannot open GC_LOG_FILE, %s\n", (GC_word)path);
        return;
    }
    messages.log = file;
    if (!log_only)
        messages.out = messages.err = file;
}

/* ---- Warnings */

static void print_warning(char *format, GC_word argument)
{
    GC_err_printf(format, argument);
}

void GC_ignore_warn_proc(char *format, GC_word argument)
{
    if (compat.logs_collections)
        print_warning(format, argument);
}

void GC_set_warn_proc(GC_warn_proc warn)
{
    messages.warn = warn;
}

GETTER(GC_warn_proc, warn_proc, messages.warn ?: print_warning)

void compat_warn(const char *format, GC_word argument)
{
    GC_get_warn_proc()((char *)format, argument);
}

/* ---- Ending the process */

static void print_cause(const char *cause)
{
    if (cause)
        GC_err_printf("roost: %s\n", cause);
}

GC_abort_func GC_on_abort = print_cause;
ACCESSORS(GC_abort_func, abort_func, GC_on_abort)

void compat_abort(const char *cause)
{
    GC_on_abort(cause);
    abort();
}

void GC_abort_on_oom(void)
{
    GC_err_printf("roost: out of memory\n");
    GC_on_abort(NULL);
    exit(EXIT_FAILURE);
}
