/* Libraries register fork handlers in constructors that run before ours. Ours must come first, so
 * that the heap is locked after their handlers have run and unlocked before they run again. */
#include <dlfcn.h>
#include <errno.h>

#include "alloc/sys/base.h"
#include "gc/heap/collector_lock.h"
#include "gc/process/fork.h"

typedef void fork_handler(void);

/* What pthread_atfork calls. */
PUBLIC int register_atfork(fork_handler *prepare, fork_handler *parent, fork_handler *child,
                           void *object) __asm__("__register_atfork");

int register_atfork(fork_handler *prepare, fork_handler *parent, fork_handler *child, void *object)
{
    /* Our own registration fills this, so later callers need not wait for the loader's lock. */
    static __typeof__(register_atfork) *_Atomic next;
    if (!next)
        next = dlsym(RTLD_NEXT, "__register_atfork");
    fork_handlers_install();

    /* glibc allocates here under a lock that, since 2.36, fork takes after our handler. */
    bool must_exclude_fork = __GLIBC_PREREQ(2, 36);
    if (must_exclude_fork)
        collector_lock();
    int error = next ? next(prepare, parent, child, object) : ENOSYS;
    if (must_exclude_fork)
        collector_unlock();
    return error;
}
