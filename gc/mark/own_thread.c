/* libc makes these calls for us, so the filters are asked first. */
#include "gc/mark/own_thread.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>

#include "alloc/sys/kernel.h"

/* What glibc calls to start and end a thread. It does without clone3 if that is missing. */
static bool filters_allow_threads(void)
{
    long flags = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SYSVSEM | CLONE_SIGHAND | CLONE_THREAD |
                 CLONE_SETTLS | CLONE_PARENT_SETTID | CLONE_CHILD_CLEARTID;
    bool can_clone =
        KERNEL_ALLOWS(clone3) || (KERNEL(clone3) == -ENOSYS && KERNEL_ALLOWS(clone, flags));
    return can_clone && KERNEL_ALLOWS(mmap) && KERNEL_ALLOWS(mprotect) &&
           KERNEL_ALLOWS(rt_sigprocmask) && KERNEL_ALLOWS(set_robust_list) && KERNEL_ALLOWS(rseq) &&
           KERNEL_ALLOWS(exit);
}

int own_thread_start(pthread_t *to_join, void *function(void *), void *argument, size_t stack_bytes)
{
    if (!filters_allow_threads())
        return EPERM;
    pthread_attr_t attributes;
    sigset_t all;
    pthread_t detached;
    sigfillset(&all); /* the program's signals are for its own threads */
    pthread_attr_init(&attributes);
    if (!to_join)
        pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    if (stack_bytes)
        pthread_attr_setstacksize(&attributes, stack_bytes);
    int error =
        pthread_attr_setsigmask_np(&attributes, &all)
            ?: pthread_create(to_join ? to_join : &detached, &attributes, function, argument);
    pthread_attr_destroy(&attributes);
    return error;
}

void own_thread_name(const char *name)
{
    if (KERNEL_ALLOWS(prctl, PR_SET_NAME))
        pthread_setname_np(pthread_self(), name);
}
