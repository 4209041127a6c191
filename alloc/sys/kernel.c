/* Quiet system calls and clocks. */
#include "alloc/sys/kernel.h"

#include <errno.h>
#include <fcntl.h>
#include <time.h>
#include <unistd.h>

long kernel_call(long number, long a, long b, long c, long d, long e, long f)
{
    int saved = errno;
    long result = syscall(number, a, b, c, d, e, f);
    if (result == -1)
        result = -errno;
    errno = saved;
    return result;
}

bool kernel_succeeded(long result)
{
    if (result < 0)
        errno = (int)-result;
    return result >= 0;
}

int kernel_open(const char *path)
{
    return (int)KERNEL(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
}

bool kernel_read_text(const char *path, char *text, size_t capacity)
{
    int file = kernel_open(path);
    if (file < 0)
        return false;
    long length = KERNEL(read, file, text, capacity - 1);
    KERNEL(close, file);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

static uint64_t read_clock(clockid_t clock)
{
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

uint64_t clock_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

uint64_t clock_coarse_ms(void)
{
    return read_clock(CLOCK_MONOTONIC_COARSE) / 1000000;
}
