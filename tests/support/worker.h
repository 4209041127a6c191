/* Threads for tests that sleep between the jobs they are given. */
#pragma once

#include "tests/support/blocks.h"
#include "tests/support/thread.h"

typedef struct worker worker;
enum { ANY_CPU = -1 };

worker *worker_start(int cpu);
void worker_stop(worker *self);

/* Each of these returns when the worker has done the job. */
void *worker_call(worker *self, void *(*job)(void *), void *argument);
block *worker_take(worker *self, size_t total, size_t size);
void worker_drop(worker *self, block *chain);
