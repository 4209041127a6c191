/* System calls that leave errno alone and bypass libc's wrappers, which another preloaded library
 * may have replaced with ones that allocate, and some of which are cancellation points. A call
 * for which a seccomp filter may kill the process is not made, and fails. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>

/* Gives the result, or minus the error number. */
#define KERNEL(name, ...) KERNEL_PADDED(kernel_call, SYS_##name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define KERNEL_PADDED(function, number, a, b, c, d, e, f, ...)                                     \
    function(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

long kernel_call(long number, long a, long b, long c, long d, long e, long f);

/* Whether every thread may make the call, for those that libc would make for us. */
#define KERNEL_ALLOWS(name, ...)                                                                   \
    KERNEL_PADDED(kernel_allows, SYS_##name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

bool kernel_allows(long number, long a, long b, long c, long d, long e, long f);

/* Whether the process was started under a seccomp filter. There is no way to read that one. */
bool kernel_has_inherited_filter(void);

/* Says that this many bytes must be read whole unless mincore is allowed. Under that filter it is
 * not, until there have been enough of them to try it in a child. */
void kernel_need_mincore(size_t bytes);

/* The same at once, for a program that has asked for memory on a node. */
void kernel_need_mbind(void);

/* Notes what a sandbox may keep us from asking. */
void kernel_before_sandbox(void);

/* Under a filter that forbids getpid, the id of the process that installed it. */
int kernel_process_id(void);

/* For callers that do want errno set when a result is an error. */
bool kernel_succeeded(long result);

/* A descriptor for reading, or a negative number. */
int kernel_open(const char *path);

/* Reads the start of a small file as a string. */
bool kernel_read_text(const char *path, char *text, size_t capacity);
