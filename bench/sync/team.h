/* Threads that all follow one pattern, in a process and so a heap of their own. */
#pragma once

#include "bench/sync/patterns.h"

/* Runs `job` in a child, and exits if that fails. */
void in_new_process(void job(const pattern *, size_t threads), const pattern *chosen,
                    size_t threads);

/* Runs `work` on so many new threads, each with its member, and waits for them. */
void team_run(size_t threads, void *work(void *self));
