/* The process's threads as the kernel lists them, whether or not they have ever called us. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* False if they cannot be listed. Needs the collector's lock. */
bool tasks_visit(void (*visit)(pid_t thread, void *context), void *context);

/* Whether the thread has exited, or is one of the kernel's io_uring workers. */
bool task_runs_no_program_code(pid_t thread);
