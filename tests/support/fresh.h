/* Test cases that each run in a process of their own, with the library named by TEST_PRELOAD
 * preloaded. A case passes if it returns and has written nothing to standard error; cmocka's
 * assertions may be used from any thread. fresh.c has the main function:
 *
 *     PROGRAM [GLOB]     runs the cases whose names match, and prints TAP */
#pragma once

#include <stdbool.h>

#include "tests/support/test.h"

typedef struct {
    const char *name;
    int line;
    void (*run)(const char *variant);

    /* The rest is optional. */
    const char *each;         /* words; the case runs once with each as its `variant` */
    const char *under;        /* arguments for env(1): settings, then perhaps a launcher */
    const char *also_preload; /* a library beside the program, loaded ahead of the allocator */
    void (*before_exec)(const char *variant);
    void (*before_constructors)(const char *variant);
    const char *aborts_saying; /* the case must abort, with one line that matches this regex */
} fresh_case;

#define FRESH_TEST(test, ...)                                                                      \
    static void test(const char *variant);                                                         \
    static const fresh_case test##_case = {#test, __LINE__, .run = (test), __VA_ARGS__};           \
    static const fresh_case *test##_entry __attribute__((used, section("fresh_cases"))) =          \
        &test##_case;                                                                              \
    static void test(const char *variant __attribute__((unused)))

#define assert_at_most(value, most)   assert_in_range(value, 0, most)
#define assert_at_least(value, least) assert_in_range(value, least, SIZE_MAX)

/* Asserts that a call gives its value for failure and sets errno. */
#define assert_fails(call, failure, error)                                                         \
    do {                                                                                           \
        errno = 0;                                                                                 \
        assert_true((call) == (failure));                                                          \
        assert_int_equal(errno, error);                                                            \
    } while (0)

bool variant_is(const char *variant, const char *word);

/* Reads a variant such as "64", "40K" or "8M". */
size_t variant_size(const char *variant);

/* Ends a case that this machine cannot run. */
_Noreturn void fresh_skip(const char *reason);
