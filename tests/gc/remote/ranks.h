/* Test cases that run on three MPI ranks at once. Each rank runs every case, with a roost_remote of
 * its own, and rank 0 prints the TAP. ranks.c has the main function. */
#pragma once

#include <errno.h>
#include <gc.h>
#include <roost_remote.h>
#include <stdbool.h>

#include "tests/support/test.h"

#define RANKS_TEST(name)                                                                           \
    static void name(void **state);                                                                \
    static const struct CMUnitTest name##_case = cmocka_unit_test(name);                           \
    static const struct CMUnitTest *name##_entry __attribute__((used, section("ranks_cases"))) =   \
        &name##_case;                                                                              \
    static void name(void **state __attribute__((unused)))

#define assert_refused(call, failure, error)                                                       \
    (errno = 0, assert_true((call) == (failure)), assert_int_equal(errno, error))

enum { RANKS = 3 };

extern int rank;
extern roost_remote *remote;

/* The root through which a case holds its object or proxy. It reads and writes this only inside the
 * functions here, or through `apart`, so that no copy is left on its stack. */
extern void *volatile held;

/* Runs a function on new threads, whose stacks then go. The collector is not told of them. */
void apart(void (*function)(void));
void apart_on_threads(int count, void (*function)(void));

/* A collection that neither finds nor leaves stale pointers on the main thread. */
void collect(void);

roost_remote_stats counts(void);

/* Only polls, until a condition comes true. False if that takes as long as a hang. */
bool poll_until(bool (*condition)(void));

/* All ranks call the rest together. */

void reopen(unsigned flags);
void barrier(void); /* does not poll */

/* Rank 0 makes an object, holds it and watches it. */
void create(void);
bool is_alive(void);

/* `from` exports what it holds, and every rank gets the wire. */
roost_wire offer(int from, int to);
/* `to` imports a wire, and holds the result. */
void accept_at(int to, roost_wire wire, int from);
void pass(int from, int to);
void drop_at(int who);

/* Collects and polls until no decrement is under way and none is made. */
void settle(void);
bool survives_settling(void);

/* Drops what each rank holds, and asserts that the object and all entries then go. */
void assert_all_goes(void);
