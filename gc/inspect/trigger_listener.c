/* A request is a signal that only this thread is sent, and that it keeps blocked. */
#include "gc/inspect/trigger_listener.h"

#include <errno.h>
#include <limits.h>
#include <linux/close_range.h>
#include <string.h>
#include <sys/shm.h>

#include "alloc/sys/clock.h"
#include "alloc/sys/held.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/lock.h"
#include "gc/inspect/inspector.h"
#include "gc/inspect/reporter.h"
#include "gc/inspect/trigger_request.h"
#include "gc/mark/own_thread.h"
#include "gc/roots/kernel_roots.h"

static const uint64_t request_signals = UINT64_C(1) << (REQUEST_SIGNAL - 1);

static uint64_t report_due_ns; /* or WAIT_FOREVER; the thread's own while there is one */

bool listener_is_wanted(void)
{
    return inspector.takes_requests || inspector.interval_ms;
}

void listener_start_interval(void)
{
    report_due_ns =
        inspector.interval_ms ? clock_ns() + inspector.interval_ms * NS_PER_MS : WAIT_FOREVER;
}

/* The segment that a signal names, if it is a request from our own user or from root. */
static leak_request *open_request(int id)
{
    struct shmid_ds segment = {0};
    if (KERNEL(shmctl, id, IPC_STAT, &segment) != 0 || segment.shm_segsz != sizeof(leak_request))
        return NULL;
    long asker = segment.shm_perm.cuid;
    long address = asker == 0 || asker == KERNEL(geteuid) ? KERNEL(shmat, id, NULL, 0) : -EPERM;
    leak_request *request = address < 0 ? NULL : (leak_request *)address;
    if (!request || request->magic == REQUEST_MAGIC)
        return request;
    KERNEL(shmdt, request);
    return NULL;
}

static void answer(int id, void *stack_pointer)
{
    leak_request *request = open_request(id);
    if (!request)
        return;
    request->state = REQUEST_TAKEN;
    text_buffer text = {0};
    leak_verdict verdict = reporter_on_request(request->format, stack_pointer, &text);
    bool answered = verdict.known && text.bytes.count <= sizeof request->text;
    if (answered) {
        memcpy(request->text, text.bytes.items, text.bytes.count);
        request->length = text.bytes.count;
        request->leaked_blocks = verdict.leaked.blocks;
    }
    request->state = answered ? REQUEST_ANSWERED : REQUEST_FAILED;
    KERNEL(shmdt, request);
    text_release(&text);
}

/* In a table of its own, our files take no number that the program counts on. Timed reports to
 * standard error need the duplicate of that, which a child of fork must be free to close. */
static void leave_programs_descriptors(void)
{
    int kept = inspector.prints_reports ? held_among(0, UINT_MAX) : -1;
    if (kept < 0 && inspector.prints_reports && inspector.interval_ms && settings.log.length == 0)
        return;
    /* The first call makes the table, and closes nothing. */
    thread_has_own_descriptors = KERNEL(close_range, INT_MAX, UINT_MAX, CLOSE_RANGE_UNSHARE) == 0;
    if (!thread_has_own_descriptors)
        return;
    int first = 0;
    for (; kept >= 0; first = kept + 1, kept = held_among((unsigned)first, UINT_MAX))
        if (first < kept)
            KERNEL(close_range, first, kept - 1, 0);
    KERNEL(close_range, first, UINT_MAX, 0);
}

void listener_begin(void)
{
    KERNEL(rt_sigprocmask, SIG_BLOCK, &request_signals, NULL, sizeof request_signals);
    stack_capture_forgo(); /* libunwind calls sigprocmask, which would unblock that signal */
    leave_programs_descriptors();
    /* Only now may the signal come. */
    own_thread_name(inspector.thread_name);
}

bool listener_serve(uint64_t deadline_ns, void *stack_pointer)
{
    uint64_t until_ns = min_size(deadline_ns, report_due_ns);
    uint64_t wait_ns = excess(until_ns, clock_ns());
    struct timespec wait = {(time_t)(wait_ns / NS_PER_SECOND), (long)(wait_ns % NS_PER_SECOND)};
    siginfo_t info = {0};
    long woken = KERNEL(rt_sigtimedwait, &request_signals, &info,
                        until_ns == WAIT_FOREVER ? NULL : &wait, sizeof request_signals);
    if (woken == REQUEST_SIGNAL && info.si_code == SI_QUEUE) {
        answer(info.si_value.sival_int, stack_pointer);
    } else if (woken == -EAGAIN && until_ns == report_due_ns) {
        reporter_on_interval(stack_pointer);
        listener_start_interval();
    }
    return woken >= 0 || woken == -EINTR || woken == -EAGAIN;
}
