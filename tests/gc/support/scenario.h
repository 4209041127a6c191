/* Tests that each get a process, and so a fresh collector, of their own. The program runs them all,
 * or those of one file (`PROGRAM links.c`); `PROGRAM SCENARIO` runs one in place, for a debugger.
 */
#pragma once

#include <stdbool.h>

#include "tests/support/test.h"

enum { MIB = 1 << 20 };

typedef struct scenario {
    const char *name;
    const char *file;
    void (*run)(void);
    bool before_init;           /* the scenario starts the collector itself */
    void (*before_exec)(void);  /* shapes the process before any library is loaded */
    const char *environment[3]; /* NAME=value */
    const char *prints;         /* must be somewhere in the output */
    const char *never_prints;
    bool silent;
    int killed_by; /* the signal that must end it, in place of a clean exit */
    int exit_status;
} scenario;

/* Declares and registers a scenario; further arguments set the optional fields above. */
#define SCENARIO(title, ...)                                                                       \
    static void title(void);                                                                       \
    __attribute__((constructor)) static void add_##title(void)                                     \
    {                                                                                              \
        static scenario self = {.name = #title, .file = __FILE__, .run = title, __VA_ARGS__};      \
        scenario_add(&self);                                                                       \
    }                                                                                              \
    static void title(void)

void scenario_add(scenario *entry);

/* Ends the scenario as skipped: this machine cannot stage it. */
__attribute__((noreturn)) void scenario_skip(void);

/* Replaces this process with the named scenario. */
__attribute__((noreturn)) void scenario_exec(const char *name);

/* Forks, runs `body` in the child and expects it to get to the end. */
void expect_child_completes(void (*body)(void));
