/* The one way in which this layer calls the one above, which knows about seccomp filters. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    long (*call)(long number, long a, long b, long c, long d, long e, long f); /* or minus errno */
    bool (*allows)(long number, long a, long b, long c, long d, long e, long f);
    bool (*read_text)(const char *path, char *text, size_t capacity);
} kernel_hooks;

extern const kernel_hooks numa_kernel;
