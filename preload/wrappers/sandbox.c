/* What we do as a program confines itself. libseccomp and the users of Landlock go through prctl
 * and syscall, since glibc has no function for either. */
#include "preload/wrappers/sandbox.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/single_threaded.h>

#include "alloc/pages/ledger.h"
#include "alloc/sys/held.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/pagemap.h"
#include "alloc/sys/settings.h"
#include "alloc/sys/vm.h"
#include "alloc/thread/lifecycle.h"
#include "gc/heap/collector_lock.h"
#include "gc/inspect/trigger.h"
#include "gc/process/background.h"
#include "gc/threads/threads.h"

#define MOST_TRIES 100
#define NAP_NS     1000000U

static bool will_report(void)
{
    return settings.stats != STATS_OFF || mode_inspects();
}

/* The caller's id if it is a child that may share our memory, as after vfork, or else 0. */
static int id_if_guest(void)
{
    long thread = KERNEL(gettid);
    return thread > 0 && thread != thread_id_in_libc() && thread == KERNEL(getpid) ? (int)thread
                                                                                   : 0;
}

void sandbox_prepare(file_creation creation)
{
    if (will_report() && id_if_guest())
        return;              /* it makes no report, and its descriptors are not its parent's */
    static atomic_bool busy; /* what one thread prepares serves them all */
    if (atomic_exchange(&busy, true))
        return;
    int saved = errno;
    bool holds_more = output_before_sandbox(creation);
    if (mode_inspects() && trigger_before_sandbox(creation, holds_more))
        background_replace();
    held_before_sandbox();
    errno = saved;
    busy = false;
}

/* The lock keeps other threads from forking meanwhile. Its holder may be waiting for the code that
 * a signal handler has interrupted to come here, and we can do without the file. */
void sandbox_keep_pagemap(void)
{
    if (!active_mode.traces_malloc || id_if_guest())
        return;
    for (int tries = 0; !collector_try_lock(); tries++) {
        if (tries == MOST_TRIES)
            return;
        futex_nap(NAP_NS);
    }
    pagemap_hold();
    collector_unlock();
}

static void prepare_to_lose_files(void)
{
    heap_start();
    kernel_before_sandbox();
    ledger_read_limit();
    sandbox_prepare(CREATE_FILES);
}

/* ---- seccomp */

#define ALLOW_CALL(name)                                                                           \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##name, 0, 1),                                         \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

static const struct sock_filter strict_mode[] = {
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
    ALLOW_CALL(read),
    ALLOW_CALL(write),
    BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_THREAD),
};

static bool is_readable(const void *start, size_t size)
{
    return start && vm_is_readable((span){(char *)start, (char *)start + size});
}

/* Libraries pass bad arguments on purpose, to learn what the kernel supports. */
static bool may_be_accepted(const struct sock_fprog *given)
{
    return is_readable(given, sizeof *given) && given->len > 0 && given->len <= BPF_MAXINSNS &&
           is_readable(given->filter, given->len * sizeof *given->filter);
}

static seccomp_filter *copy_filter(const struct sock_filter *program, size_t length)
{
    size_t bytes = length * sizeof *program;
    seccomp_filter *copy = vm_map(round_up(sizeof *copy + bytes, vm_page_size()), 1);
    if (copy) {
        copy->program = memcpy(copy + 1, program, bytes);
        copy->length = length;
    }
    return copy;
}

static bool forbids(const seccomp_filter *filter, struct seccomp_data *call)
{
    return seccomp_filter_refusal(filter, call) != 0;
}

/* Afterwards there would be no way to say so. */
static void warn_if_reports_will_be_lost(const seccomp_filter *filter, filter_reach reach)
{
    if (!will_report())
        return;
    if (forbids(filter, SYSTEM_CALL(SYS_write, 2)) &&
        forbids(filter, SYSTEM_CALL(SYS_write, held_among(0, UINT32_MAX))))
        output_line("no report at exit: the program's seccomp filter forbids write");
    else if (reach == ALL_THREADS && forbids(filter, SYSTEM_CALL(SYS_exit_group)))
        output_line("no report at exit: the program's seccomp filter forbids exit_group");
}

/* The filter is noted first, since it may bind other threads before the call has returned. */
static seccomp_filter *before_filter(bool strict, const struct sock_fprog *given, long flags)
{
    if (!strict && !may_be_accepted(given))
        return NULL;
    prepare_to_lose_files();
    seccomp_filter *filter = strict ? copy_filter(strict_mode, COUNT_OF(strict_mode))
                                    : copy_filter(given->filter, given->len);
    if (filter) {
        bool binds_all = __libc_single_threaded || flags & SECCOMP_FILTER_FLAG_TSYNC;
        filter_reach reach = binds_all ? ALL_THREADS : THIS_THREAD;
        filter->has_listener = flags & SECCOMP_FILTER_FLAG_NEW_LISTENER;
        filter->guest = id_if_guest();
        if (filter->guest) {
            seccomp_guest = filter->guest;
            KERNEL(set_tid_address, &seccomp_guest);
        } else {
            warn_if_reports_will_be_lost(filter, reach);
        }
        seccomp_add(filter, reach);
    }
    return filter;
}

static seccomp_filter *before_prctl(long mode, long program)
{
    bool strict = mode == SECCOMP_MODE_STRICT;
    return strict || mode == SECCOMP_MODE_FILTER ? before_filter(strict, (void *)program, 0) : NULL;
}

static seccomp_filter *before_seccomp(unsigned operation, unsigned flags, long program)
{
    bool strict = operation == SECCOMP_SET_MODE_STRICT && !flags && !program;
    return strict || operation == SECCOMP_SET_MODE_FILTER
               ? before_filter(strict, (void *)program, flags)
               : NULL;
}

seccomp_filter *sandbox_before_call(long number, long a, long b, long c)
{
    if (number == SYS_seccomp)
        return before_seccomp((unsigned)a, (unsigned)b, c);
    if (number == SYS_prctl && (int)a == PR_SET_DUMPABLE && b == 0)
        sandbox_keep_pagemap();
    if (number == SYS_prctl)
        return (int)a == PR_SET_SECCOMP ? before_prctl((int)b, c) : NULL;
    if (number == SYS_landlock_restrict_self || number == SYS_chroot || number == SYS_pivot_root)
        prepare_to_lose_files();
    return NULL;
}

/* A result above zero is a listener's descriptor, or else a thread that could not follow. */
long sandbox_after_filter(seccomp_filter *filter, long result)
{
    if (result < 0 || (result > 0 && !filter->has_listener))
        filter->withdrawn = true;
    return result;
}
