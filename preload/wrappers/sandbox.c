/* The calls by which a program confines itself. libseccomp and the users of Landlock go through
 * prctl and syscall too, since glibc has no function for either. */
#include "preload/wrappers/sandbox.h"

#include <errno.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/single_threaded.h>

#include "alloc/pages/ledger.h"
#include "alloc/sys/held.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/seccomp.h"
#include "alloc/sys/settings.h"
#include "alloc/sys/vm.h"
#include "alloc/thread/lifecycle.h"
#include "gc/inspect/trigger.h"
#include "preload/wrappers/next.h"

void sandbox_prepare(file_creation creation)
{
    static atomic_bool busy; /* what one thread prepares serves them all */
    if (atomic_exchange(&busy, true))
        return;
    int saved = errno;
    bool holds_more = output_before_sandbox(creation);
    if (mode_inspects())
        trigger_before_sandbox(creation, holds_more);
    held_before_sandbox();
    errno = saved;
    busy = false;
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
    if (settings.stats == STATS_OFF && !mode_inspects())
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
        warn_if_reports_will_be_lost(filter, reach);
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

static long after_filter(seccomp_filter *filter, long result)
{
    if (filter && result < 0)
        filter->withdrawn = true;
    return result;
}

/* ---- The wrappers. Both ABIs pass variable integer arguments as they do fixed ones. */

typedef long system_caller(long number, long a, long b, long c, long d, long e, long f);

/* An ifunc resolver may ask the kernel about the processor. */
static long call_before_relocation(long number, long a, long b, long c, long d, long e, long f)
{
    long result = -1;
#if defined(__x86_64__)
    __asm__ volatile("mov %5, %%r10; mov %6, %%r8; mov %7, %%r9; syscall"
                     : "=a"(result)
                     : "0"(number), "D"(a), "S"(b), "d"(c), "g"(d), "g"(e), "g"(f)
                     : "rcx", "r8", "r9", "r10", "r11", "memory");
#elif defined(__aarch64__)
    __asm__ volatile("mov x8, %1; mov x0, %2; mov x1, %3; mov x2, %4; mov x3, %5; mov x4, %6;"
                     "mov x5, %7; svc 0; mov %0, x0"
                     : "=r"(result)
                     : "r"(number), "r"(a), "r"(b), "r"(c), "r"(d), "r"(e), "r"(f)
                     : "x0", "x1", "x2", "x3", "x4", "x5", "x8", "memory");
#endif
    return result < 0 ? -1 : result;
}

static bool may_confine(long number)
{
    return number == SYS_seccomp || number == SYS_prctl || number == SYS_landlock_restrict_self ||
           number == SYS_chroot || number == SYS_pivot_root;
}

static void *_Atomic next_syscall;

NOINLINE static long call_slowly(long number, long a, long b, long c, long d, long e, long f)
{
    if (!is_relocated())
        return call_before_relocation(number, a, b, c, d, e, f);
    system_caller *next = LOAD_RELAXED(next_syscall) ?: next_definition("syscall", &next_syscall);
    if (!may_confine(number) || (number == SYS_prctl && (int)a != PR_SET_SECCOMP))
        return next(number, a, b, c, d, e, f);
    seccomp_filter *filter = NULL;
    if (number == SYS_seccomp)
        filter = before_seccomp((unsigned)a, (unsigned)b, c);
    else if (number == SYS_prctl)
        filter = before_prctl((int)b, c);
    else
        prepare_to_lose_files();
    return after_filter(filter, next(number, a, b, c, d, e, f));
}

/* Our own calls come through here too, so it takes no stack. */
PUBLIC system_caller wrapper_syscall __asm__("syscall");
long wrapper_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    system_caller *next = LOAD_RELAXED(next_syscall);
    return (likely(next && !may_confine(number)) ? next : call_slowly)(number, a, b, c, d, e, f);
}

PUBLIC int wrapper_prctl(int option, long a, long b, long c, long d) __asm__("prctl");
int wrapper_prctl(int option, long a, long b, long c, long d)
{
    if (unlikely(!is_relocated()))
        return (int)call_before_relocation(SYS_prctl, option, a, b, c, d, 0);
    seccomp_filter *filter = option == PR_SET_SECCOMP ? before_prctl((int)a, b) : NULL;
    return (int)after_filter(filter, NEXT(wrapper_prctl, prctl)(option, a, b, c, d));
}

PUBLIC int wrapper_chroot(const char *root) __asm__("chroot");
int wrapper_chroot(const char *root)
{
    if (is_relocated())
        prepare_to_lose_files();
    return NEXT(wrapper_chroot, chroot)(root);
}
