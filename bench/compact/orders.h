/* The copy orders by name, and a clock. */
#pragma once

#include <err.h>
#include <roost.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static inline roost_order order_named(const char *name)
{
    static const char *const names[] = {"cchc", "cohc",  "dfs-link", "dfs-reserve",
                                        "bfs",  "cc-cl", "pc-cl",    "co-cl"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strcmp(name, names[i]) == 0)
            return (roost_order)i;
    errx(EXIT_FAILURE, "no order is named %s", name);
}

static inline double now_ns(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

static inline size_t number_from(const char *text, size_t least, size_t most)
{
    char *end;
    size_t number = strtoul(text, &end, 10);
    if (*end || number < least || number > most)
        errx(EXIT_FAILURE, "expected a number from %zu to %zu, not %s", least, most, text);
    return number;
}
