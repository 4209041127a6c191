/* Threads that work in step, each bound to a CPU as in the paper. */
#pragma once

#include <stddef.h>

enum { MAX_TEAM = 512 };

/* Reads a number from 1 to `most`, or exits. */
size_t parse_count(const char *text, size_t most);

/* Runs `work` on each of `size` new threads, and waits for them all. */
void team_run(size_t size, void (*work)(size_t index));

/* Returns once every thread of the team has called it. */
void team_meet(void);
