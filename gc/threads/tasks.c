/* Reads /proc/self/task. */
#include "gc/threads/tasks.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/sys/base.h"
#include "alloc/sys/kernel.h"
#include "gc/threads/procfs.h"

#define KERNEL_IO_WORKER      0x10 /* PF_IO_WORKER */
#define FIELDS_STATE_TO_FLAGS 6

/* From then on each task is looked at first. Signals sent to a worker, or to a main thread that has
 * exited, pile up to a limit that all of the user's processes share. */
static bool has_met_deaf_task;

typedef struct {
    void (*visit)(pid_t thread, void *context);
    void *context;
} task_visitor;

static void visit_unless_deaf(pid_t thread, void *context)
{
    const task_visitor *visitor = context;
    if (!(has_met_deaf_task && task_runs_no_program_code(thread)))
        visitor->visit(thread, visitor->context);
}

bool tasks_visit(void (*visit)(pid_t thread, void *context), void *context)
{
    task_visitor visitor = {visit, context};
    return procfs_visit_numbers("/proc/self/task", visit_unless_deaf, &visitor) == 0;
}

bool task_runs_no_program_code(pid_t thread)
{
    long process = KERNEL(getpid);
    if (KERNEL(tgkill, process, thread, 0) == -ESRCH)
        return true;
    char text[192];
    (void)snprintf(text, sizeof text, "/proc/self/task/%d/stat", thread);
    /* The state follows the thread's name, which is in brackets and may hold anything. */
    const char *field = kernel_read_text(text, text, sizeof text) ? strrchr(text, ')') : NULL;
    if (!field || strlen(field) < 3)
        return false;
    field += 2;
    if (*field == 'Z' || *field == 'X') {
        has_met_deaf_task |= thread == process;
        return true;
    }
    for (int i = 0; field && i < FIELDS_STATE_TO_FLAGS; i++)
        field = strchr(field + 1, ' ');
    bool is_worker = field && strtoul(field, NULL, 10) & KERNEL_IO_WORKER;
    has_met_deaf_task |= is_worker;
    return is_worker;
}
