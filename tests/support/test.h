/* cmocka with the headers that it needs first, and a seeded generator for property tests. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define LENGTH(array) (sizeof(array) / sizeof *(array))

/* A case that takes longer has hung. A debug build's checks make some 40 times slower. */
#ifdef __OPTIMIZE__
enum { HANG_SECONDS = 60 };
#else
enum { HANG_SECONDS = 300 };
#endif

/* Declares a test case that has no fixture. */
#define TEST(name) static void name(void **state __attribute__((unused)))

static inline uint64_t random_next(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    uint64_t mixed = (*seed ^ (*seed >> 32)) * 0xd6e8feb86659fd93U;
    return mixed ^ (mixed >> 32);
}

static inline size_t random_below(uint64_t *seed, size_t bound)
{
    return random_next(seed) % bound;
}
