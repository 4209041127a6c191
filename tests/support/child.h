/* Children that a case forks, because it tests what a child inherits or needs several heaps. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* The child exits with 0 when `body` returns, and is killed if it hangs. */
pid_t child_start(void (*body)(void));

/* These fork, and wait for the child to get to the end of `body`. */
bool child_completes(void (*body)(void));
void assert_child_completes(void (*body)(void));

/* Also fails if a signal interrupts the wait. */
void assert_exits_well(pid_t child);
