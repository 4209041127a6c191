/* A library of the kind that tracers and sandboxes preload: its system-call wrappers allocate. */
#include <fcntl.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static atomic_size_t calls;

size_t calls_traced(void)
{
    return calls;
}

/* The large record is there to miss any cache that a small one would hit. */
static void trace(void)
{
    void *small = malloc(40);
    void *large = calloc(1, 300000);
    if (!small || !large)
        abort();
    free(small);
    free(large);
    calls++;
}

void *mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
{
    trace();
    return (void *)syscall(SYS_mmap, start, size, protection, flags, file, offset);
}

int munmap(void *start, size_t size)
{
    trace();
    return (int)syscall(SYS_munmap, start, size);
}

int madvise(void *start, size_t size, int advice)
{
    trace();
    return (int)syscall(SYS_madvise, start, size, advice);
}

int open(const char *path, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    trace();
    return (int)syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

ssize_t read(int file, void *buffer, size_t size)
{
    trace();
    return syscall(SYS_read, file, buffer, size);
}
