/* Quiet system calls. */
#include "alloc/sys/kernel.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "alloc/sys/seccomp.h"
#include "alloc/sys/tally.h"
#include "numa/hooks.h"

#define WORTH_A_PROBE (16 * MIB)

typedef enum { FILTER_UNKNOWN, FILTER_ABSENT, FILTER_PRESENT } filter_presence;

/* Threads that race here learn the same things. */
static struct {
    _Atomic filter_presence inherited;
    atomic_int process;
    atomic_size_t mincore_refused; /* bytes */
    atomic_bool mincore_works, mbind_works, mbind_was_tried;
} sandbox;

/* We cannot do without these, so a filter that may be only another thread's does not stop them. */
static bool is_essential(long number)
{
    return number == SYS_mmap || number == SYS_munmap || number == SYS_futex ||
           number == SYS_write || number == SYS_close || number == SYS_exit_group;
}

/* Those of our calls for which systemd kills a service that has the usual filter: @system-service
 * without @privileged and @resources. */
static bool is_unusual(long number)
{
    return (number == SYS_mincore && !sandbox.mincore_works) ||
           (number == SYS_mbind && !sandbox.mbind_works) || number == SYS_move_pages ||
           number == SYS_set_mempolicy || number == SYS_capset;
}

NOINLINE static long call_unless_refused(long number, long a, long b, long c, long d, long e,
                                         long f)
{
    struct seccomp_data *call = SYSTEM_CALL(number, a, b, c, d, e, f);
    if (unlikely(seccomp_newest)) {
        int error =
            seccomp_refusal(call, is_essential(number) ? CERTAIN_FILTERS : POSSIBLE_FILTERS);
        if (error)
            return -error;
    }
    TALLY(system_calls);
    int saved = errno;
    const __u64 *with = call->args; /* so that the frame has no second copy */
    long result = syscall(call->nr, with[0], with[1], with[2], with[3], with[4], with[5]);
    if (result == -1)
        result = -errno;
    errno = saved;
    return result;
}

#define CALL(name, ...)                                                                            \
    KERNEL_PADDED(call_unless_refused, SYS_##name, __VA_ARGS__, 0, 0, 0, 0, 0, 0)

/* The loader has made the same calls under that filter, so they are safe where prctl may not be. */
NOINLINE static filter_presence read_status(void)
{
    static const char label[] = "\nSeccomp:\t";
    long file = CALL(openat, AT_FDCWD, "/proc/self/status", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return CALL(prctl, PR_GET_SECCOMP) == 0 ? FILTER_ABSENT : FILTER_PRESENT;
    char text[64], mode = 0;
    size_t matched = 0;
    long length = 0;
    while (!mode && (length = CALL(read, file, text, sizeof text)) > 0) {
        for (long i = 0; i < length && !mode; i++) {
            if (!label[matched])
                mode = text[i];
            else
                matched = text[i] == label[matched] ? matched + 1 : text[i] == label[0];
        }
    }
    CALL(close, file);
    return mode == '0' || length == 0 ? FILTER_ABSENT : FILTER_PRESENT;
}

bool kernel_has_inherited_filter(void)
{
    if (LOAD_RELAXED(sandbox.inherited) == FILTER_UNKNOWN)
        STORE_RELAXED(sandbox.inherited, read_status());
    return LOAD_RELAXED(sandbox.inherited) == FILTER_PRESENT;
}

/* The call's range is empty. The child raises no SIGCHLD, runs no handler and dumps no core. */
static bool child_survives(long number)
{
    uint64_t all = UINT64_MAX, mask;
    if (CALL(rt_sigprocmask, SIG_SETMASK, &all, &mask, sizeof mask) != 0)
        return false;
    long child = CALL(clone, 0);
    if (child == 0) {
        CALL(prctl, PR_SET_DUMPABLE, 0);
        CALL(exit_group, call_unless_refused(number, 0, 0, 0, 0, 0, 0) != 0);
    }
    int status = -1;
    if (child > 0)
        CALL(wait4, child, &status, __WALL);
    CALL(rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
    return status == 0;
}

/* A container's filter does allow the call. */
void kernel_need_mincore(size_t bytes)
{
    if (sandbox.mincore_works || !kernel_has_inherited_filter())
        return;
    size_t before = atomic_fetch_add(&sandbox.mincore_refused, bytes);
    if (before < WORTH_A_PROBE && before + bytes >= WORTH_A_PROBE)
        sandbox.mincore_works = child_survives(SYS_mincore);
}

void kernel_need_mbind(void)
{
    if (!sandbox.mbind_was_tried && kernel_has_inherited_filter())
        sandbox.mbind_works = child_survives(SYS_mbind);
    sandbox.mbind_was_tried = true;
}

long kernel_call(long number, long a, long b, long c, long d, long e, long f)
{
    if (is_unusual(number) && kernel_has_inherited_filter())
        return -EPERM;
    return call_unless_refused(number, a, b, c, d, e, f);
}

NOINLINE static bool filters_allow(long number, long a, long b, long c, long d, long e, long f)
{
    return !seccomp_refusal(SYSTEM_CALL(number, a, b, c, d, e, f), POSSIBLE_FILTERS);
}

bool kernel_allows(long number, long a, long b, long c, long d, long e, long f)
{
    if (is_unusual(number) && kernel_has_inherited_filter())
        return false;
    return !seccomp_newest || filters_allow(number, a, b, c, d, e, f);
}

void kernel_before_sandbox(void)
{
    kernel_has_inherited_filter();
    STORE_RELAXED(sandbox.process, kernel_process_id());
}

int kernel_process_id(void)
{
    long process = KERNEL(getpid);
    return process > 0 ? (int)process : LOAD_RELAXED(sandbox.process);
}

bool kernel_succeeded(long result)
{
    if (result < 0)
        errno = (int)-result;
    return result >= 0;
}

int kernel_open(const char *path)
{
    return (int)KERNEL(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
}

bool kernel_read_text(const char *path, char *text, size_t capacity)
{
    int file = kernel_open(path);
    if (file < 0)
        return false;
    long length = KERNEL(read, file, text, capacity - 1);
    KERNEL(close, file);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

const kernel_hooks numa_kernel = {kernel_call, kernel_allows, kernel_read_text};
