/* A lock keeps the thread that exits and the thread that serves requests apart. */
#include "gc/inspect/reporter.h"

#include "alloc/sys/lock.h"
#include "alloc/sys/output.h"
#include "gc/inspect/inspector.h"
#include "gc/inspect/statistics.h"

static struct {
    lock lock;
    bool finished; /* under that lock: the last report has been made */
} reporter;

static void print_report(leak_occasion occasion, void *stack_pointer)
{
    text_buffer text = {0};
    inspector.report(occasion, settings.leak_format, stack_pointer, &text);
    if (text.bytes.count > 0 && inspector.prints_reports)
        output_write(text.bytes.items, text.bytes.count);
    text_release(&text);
}

void reporter_on_interval(void *stack_pointer)
{
    lock_acquire(&reporter.lock);
    if (!reporter.finished)
        print_report(LEAKS_ON_INTERVAL, stack_pointer);
    lock_release(&reporter.lock);
}

leak_verdict reporter_on_request(leak_format format, void *stack_pointer, text_buffer *text)
{
    leak_verdict verdict = {0};
    lock_acquire(&reporter.lock);
    if (!reporter.finished)
        verdict = inspector.report(LEAKS_ON_REQUEST, format, stack_pointer, text);
    lock_release(&reporter.lock);
    return verdict;
}

leak_verdict reporter_finish(void *stack_pointer)
{
    lock_acquire(&reporter.lock);
    if (!reporter.finished) {
        print_report(LEAKS_AT_EXIT, stack_pointer);
        if (settings.stats != STATS_OFF)
            report_statistics(settings.stats);
    }
    reporter.finished = true;
    leak_verdict verdict = leaks_latest();
    lock_release(&reporter.lock);
    return verdict;
}

void reporter_after_fork_in_child(void)
{
    reporter.lock = (lock){0};
    reporter.finished = false;
}
