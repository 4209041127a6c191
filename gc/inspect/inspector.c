/* The inspectors, with their settings. */
#include "gc/inspect/inspector.h"

#include "alloc/sys/mode.h"
#include "alloc/sys/settings.h"
#include "gc/inspect/check.h"
#include "gc/inspect/leak_stacks.h"
#include "gc/inspect/profile_files.h"
#include "gc/inspect/trigger_request.h"

inspector_traits inspector;

static inspector_traits leak_inspector(void)
{
    return (inspector_traits){
        .name = "leak report",
        .promise = "leaks will be reported",
        .thread_name = LEAKS_THREAD_NAME,
        .interval_ms = settings.leak_interval_ms,
        .takes_requests = settings.leak_requests || settings.background,
        .prints_reports = true,
        .failing_status = settings.leak_exit_status,
        .start = leaks_start,
        .after_fork_in_child = dead_stacks_after_fork_in_child,
        .report = leaks_report,
    };
}

static inspector_traits check_inspector(void)
{
    return (inspector_traits){
        .name = "last look for hidden pointers",
        .prints_reports = true,
        .failing_status = EXIT_HIDES_POINTERS,
        .start = check_start,
        .after_fork_in_child = check_after_fork_in_child,
        .has_failed = check_has_failed,
        .report = check_report,
    };
}

static leak_verdict write_profile(leak_occasion occasion, leak_format format, void *stack_pointer,
                                  text_buffer *files)
{
    (void)format, (void)stack_pointer;
    return (leak_verdict){.known = profile_files_write(occasion == LEAKS_AT_EXIT, files)};
}

static inspector_traits profile_inspector(void)
{
    return (inspector_traits){
        .name = "profile",
        .promise = "a profile will be written",
        .thread_name = PROFILE_THREAD_NAME,
        .interval_ms = settings.profile_interval_ms,
        .takes_requests = settings.profile_requests || settings.background,
        .start = profile_files_start,
        .after_fork_in_child = profile_files_after_fork_in_child,
        .before_sandbox = profile_files_hold,
        .report = write_profile,
    };
}

void inspector_choose(void)
{
    if (active_mode.profiles)
        inspector = profile_inspector();
    else
        inspector = active_mode.rehearses ? check_inspector() : leak_inspector();
}
