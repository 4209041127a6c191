/* Starts the inspector, and makes the last report at exit. */
#include "gc/inspect/trigger.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "alloc/thread/freeze.h"
#include "gc/heap/collector_lock.h"
#include "gc/inspect/busy.h"
#include "gc/inspect/inspector.h"
#include "gc/inspect/leak_stacks.h"
#include "gc/inspect/reporter.h"
#include "gc/inspect/symbol_tool.h"

static pid_t reporting_process; /* a child of vfork or clone has another id, and makes no report */

/* ---- At exit */

/* Leaks that could not be counted do not pass. */
static int choose_status(int status, leak_verdict verdict)
{
    bool failed =
        inspector.has_failed ? inspector.has_failed() : !verdict.known || verdict.leaked.blocks > 0;
    return failed && inspector.failing_status ? (int)inspector.failing_status : status;
}

/* Gives the status to end with. */
static int finish(int status, void *stack_pointer)
{
    if (reporting_process != kernel_process_id())
        return status;
    if (inspection_busy || collector_lock_is_mine() || !alloc_locks_come_free()) {
        output_line("no %s: a signal handler ended the process in the middle of malloc",
                    inspector.name);
        return choose_status(status, (leak_verdict){0});
    }
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    inspection_busy++;
    leak_verdict verdict = reporter_finish(stack_pointer);
    inspection_busy--;
    pthread_setcancelstate(cancel_state, NULL);
    return choose_status(status, verdict);
}

static void *finish_abruptly(void *stack_pointer, void *status)
{
    return (void *)(intptr_t)finish((int)(intptr_t)status, stack_pointer);
}

int trigger_abrupt_exit(int status)
{
    return (int)(intptr_t)with_registers_saved(finish_abruptly, (void *)(intptr_t)status);
}

static void *finish_inside_exit(void *stack_pointer, void *status)
{
    return finish_abruptly(stack_above_exit(stack_pointer), status);
}

/* It is registered before the handler that runs every destructor, so it runs after that. glibc lets
 * a handler call exit again, which goes on to flush the streams. */
static void on_program_exit(int status, void *unused)
{
    (void)unused;
    int chosen = (int)(intptr_t)with_registers_saved(finish_inside_exit, (void *)(intptr_t)status);
    if (chosen != status)
        exit(chosen);
}

/* What at_quick_exit calls. glibc gives such a handler the status too. */
int at_quick_exit_with_status(void handler(void *unused, int status),
                              void *module) __asm__("__cxa_at_quick_exit");

/* quick_exit ends in libc's own _exit, which no wrapper sees. */
static void on_quick_exit(void *unused, int status)
{
    (void)unused;
    int chosen = trigger_abrupt_exit(status);
    if (chosen != status)
        quick_exit(chosen);
}

/* ---- Before a sandbox */

bool trigger_before_sandbox(file_creation creation, bool output_holds_more)
{
    if (reporting_process != kernel_process_id())
        return false;
    if (inspector.before_sandbox)
        inspector.before_sandbox(creation);
    return output_holds_more && inspector.prints_reports && inspector.interval_ms;
}

/* ---- Starting */

static void in_child(void)
{
    int saved = errno;
    reporting_process = kernel_process_id();
    reporter_after_fork_in_child();
    inspector.after_fork_in_child();
    errno = saved;
}

void triggers_start(void)
{
    inspector_choose();
    reporting_process = kernel_process_id();
    symbol_tool_start();
    inspector.start();
    if (on_exit(on_program_exit, NULL) != 0 ||
        at_quick_exit_with_status(on_quick_exit, NULL) != 0 ||
        pthread_atfork(NULL, NULL, in_child) != 0)
        output_line("the report at exit may be lost: out of memory");
}
