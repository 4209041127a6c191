/* System calls that leave errno alone and bypass libc's wrappers, which another preloaded library
 * may have replaced with ones that allocate, and some of which are cancellation points. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>

/* Gives the result, or minus the error number. */
#define KERNEL(name, ...) KERNEL_PADDED(SYS_##name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define KERNEL_PADDED(number, a, b, c, d, e, f, ...)                                               \
    kernel_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

long kernel_call(long number, long a, long b, long c, long d, long e, long f);

/* For callers that do want errno set when a result is an error. */
bool kernel_succeeded(long result);

/* A descriptor for reading, or a negative number. */
int kernel_open(const char *path);

/* Reads the start of a small file as a string. */
bool kernel_read_text(const char *path, char *text, size_t capacity);

uint64_t clock_ns(void);

/* Good to a few milliseconds, and cheaper. */
uint64_t clock_coarse_ms(void);
