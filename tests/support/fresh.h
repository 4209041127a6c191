/* Test cases that each run in a process of their own, with the library named by TEST_PRELOAD
 * preloaded. Unless it says otherwise, a case passes if it returns and has printed nothing.
 * cmocka's assertions may be used from any thread or child. fresh.c has the main function:
 *
 *     PROGRAM [GLOB...]              runs the cases whose names match, and prints TAP
 *     PROGRAM --case NAME VARIANT    runs one in this process, for a debugger */
#pragma once

#include <stdbool.h>

#include "tests/support/test.h"

typedef struct {
    const char *name;
    int line;
    void (*run)(const char *variant);

    /* The rest is optional. How the case starts: */
    const char *each;  /* words; the case runs once with each as its `variant` */
    const char *slow;  /* a glob for the variants that TEST_QUICK=1 leaves out; "*" for all */
    const char *under; /* arguments for env(1): settings, then perhaps a launcher */
    const char *also_preload; /* a library beside the program, loaded ahead of the allocator */
    void (*before_exec)(const char *variant);
    void (*before_constructors)(const char *variant);
    bool before_init; /* fresh_init is not called */

    /* What it prints, on standard output and standard error together: */
    bool may_print;           /* anything, which is shown */
    const char *prints;       /* this, among other things */
    const char *never_prints; /* with `prints` or `may_print` */
    const char *prints_only;
    const char *prints_line; /* one line, which matches this regex */

    /* How it ends: */
    int exit_status;
    bool aborts;
    const char *aborts_saying; /* with one line, which matches this regex in either case */
} fresh_case;

#define FRESH_TEST(test, ...)                                                                      \
    static void test(const char *variant);                                                         \
    static const fresh_case test##_case = {                                                        \
        .name = #test, .line = __LINE__, .run = (test), __VA_ARGS__};                              \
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
__attribute__((noreturn)) void fresh_skip(const char *reason);

/* Replaces this process with another case of the same program, in the same environment. */
__attribute__((noreturn)) void fresh_exec(const char *name);

/* A program may define this, to be called in each case's process before the case. */
__attribute__((weak)) void fresh_init(void);
