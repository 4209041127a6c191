/* The list of filters only grows, as the kernel's does. */
#include "alloc/sys/seccomp.h"

#include <linux/audit.h>
#include <unistd.h>

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

seccomp_filter *_Atomic seccomp_newest;
atomic_int seccomp_guest;

/* Or 0. An address would not do, since a later thread may get the same one. */
static THREAD_LOCAL unsigned own_number;

void seccomp_add(seccomp_filter *filter, filter_reach reach)
{
    static atomic_uint last_number;
    own_number = own_number ?: ++last_number;
    filter->thread = reach == ALL_THREADS ? 0 : own_number;
    filter->older = seccomp_newest;
    while (!atomic_compare_exchange_weak(&seccomp_newest, &filter->older, filter)) {
    }
}

int seccomp_filter_refusal(const seccomp_filter *filter, struct seccomp_data *call)
{
    call->arch = ARCHITECTURE;
    call->instruction_pointer = (uintptr_t)getpagesize; /* calls are made from libc */
    uint32_t verdict = bpf_run(filter->program, filter->length, call);
    switch (verdict & SECCOMP_RET_ACTION_FULL) {
    case SECCOMP_RET_ALLOW:
    case SECCOMP_RET_LOG:
    case SECCOMP_RET_TRACE:
    case SECCOMP_RET_USER_NOTIF:
        return 0;
    case SECCOMP_RET_ERRNO: /* with 0, the call would seem to have been made */
        return (int)(verdict & SECCOMP_RET_DATA) ?: EPERM;
    case SECCOMP_RET_TRAP:
        return SECCOMP_TRAPPED;
    default:
        return EPERM;
    }
}

int seccomp_refusal(struct seccomp_data *call, filter_choice choice)
{
    int error = 0;
    for (const seccomp_filter *f = seccomp_newest; f && !error; f = f->older) {
        bool certain = !f->thread || f->thread == own_number;
        bool in_force = !f->withdrawn && (!f->guest || f->guest == seccomp_guest);
        if (in_force && (certain || choice == POSSIBLE_FILTERS))
            error = seccomp_filter_refusal(f, call);
    }
    return error;
}
