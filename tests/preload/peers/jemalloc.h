/* jemalloc's functions, from whichever allocator is preloaded, and short ways to call mallctl. */
#pragma once

#include <errno.h>
#include <stdio.h>

#include "preload/peers/jemalloc.h"
#undef KIB
#undef MIB
#include "tests/support/blocks.h"
#include "tests/support/fresh.h"
#include "tests/support/process.h"

void sdallocx(void *address, size_t size, int flags);

#define ALIGNED_TO(bytes) __builtin_ctzll(bytes)
#define NO_CACHE          (1 << 8)
#define IN_CACHE(number)  ((int)((number) + 2) << 8)
#define IN_ARENA(number)  ((int)((number) + 1) << 20)

/* A name with a number or two in it, good until this place is reached again. */
#define NAME(...)                                                                                  \
    ({                                                                                             \
        static char name[100];                                                                     \
        (void)snprintf(name, sizeof name, __VA_ARGS__);                                            \
        name;                                                                                      \
    })

#define READ(type, name)                                                                           \
    ({                                                                                             \
        type value_read;                                                                           \
        size_t length_read = sizeof value_read;                                                    \
        assert_int_equal(PRELOADED(mallctl)(name, &value_read, &length_read, NULL, 0), 0);         \
        value_read;                                                                                \
    })

/* These give mallctl's result. */
#define WRITE(type, name, value) PRELOADED(mallctl)(name, NULL, NULL, &(type){value}, sizeof(type))
#define CALL(name)               PRELOADED(mallctl)(name, NULL, NULL, NULL, 0)

static inline size_t fresh_figure(const char *name)
{
    assert_int_equal(WRITE(uint64_t, "epoch", 1), 0);
    return READ(size_t, name);
}
