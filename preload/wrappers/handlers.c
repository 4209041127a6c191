/* The program's signal handlers are called through one of ours, which counts them. That is how an
 * interrupted wait tells a signal of the program's from a stop, even when both come at once. */
#include <errno.h>
#include <pthread.h>
#include <signal.h>

#include "alloc/sys/kernel.h"
#include "alloc/thread/lifecycle.h"
#include "gc/threads/stop.h"
#include "preload/wrappers/next.h"
#include "preload/wrappers/restarted.h"

/* A handler of one parameter ignores the other two. */
typedef void full_handler(int, siginfo_t *, void *);

BULKY static void *_Atomic handlers[NSIG];

/* The process that `handlers` describes; 0 until our constructor runs. A child made by vfork shares
 * the table, but has handlers of its own. */
static pid_t owner;

static void own_handlers(void)
{
    owner = (pid_t)KERNEL(getpid);
}

__attribute__((constructor)) static void follow_forks(void)
{
    int saved = errno;
    heap_start();
    if (collector_is_on() && pthread_atfork(NULL, NULL, own_handlers) == 0)
        own_handlers();
    errno = saved;
}

static void count_and_handle(int number, siginfo_t *info, void *context)
{
    signals_taken.by_program++;
    if (signals_taken.stops > 0)
        interrupt_restarted_call(
            (handler_call){number, context, __builtin_return_address(0), __builtin_dwarf_cfa()});
    ((full_handler *)handlers[number])(number, info, context);
}

/* A constructor may install a handler before anything has been allocated. */
static bool is_counted(int number)
{
    if (!is_relocated())
        return false;
    heap_start();
    return collector_is_on() && number > 0 && number < NSIG;
}

/* What to install in place of `handler`. */
static void *stand_in_for(int number, void *handler)
{
    if (handler == SIG_DFL || handler == SIG_IGN || handler == SIG_HOLD || handler == SIG_ERR ||
        handler == count_and_handle || (owner && owner != KERNEL(getpid)))
        return handler;
    handlers[number] = handler;
    return count_and_handle;
}

PUBLIC int set_action(int number, const struct sigaction *action,
                      struct sigaction *old) __asm__("sigaction");
int set_action(int number, const struct sigaction *action, struct sigaction *old)
{
    __typeof__(set_action) *next = NEXT(set_action, sigaction);
    if (!is_counted(number))
        return next(number, action, old);
    void *previous = handlers[number];
    struct sigaction counted;
    if (action) {
        counted = *action;
        counted.sa_sigaction = stand_in_for(number, action->sa_sigaction);
    }
    int result = next(number, action ? &counted : NULL, old);
    if (result == 0 && old && old->sa_sigaction == count_and_handle)
        old->sa_sigaction = previous;
    return result;
}

static void *set_handler(int number, void *handler, void *next(int, void *))
{
    if (!is_counted(number))
        return next(number, handler);
    void *previous = handlers[number];
    void *old = next(number, stand_in_for(number, handler));
    return old == count_and_handle ? previous : old;
}

/* glibc's older calls do not go through its public sigaction. */
#define HANDLER_SETTER(name)                                                                       \
    PUBLIC void *wrapper_##name(int number, void *handler) __asm__(#name);                         \
    void *wrapper_##name(int number, void *handler)                                                \
    {                                                                                              \
        return set_handler(number, handler, NEXT(wrapper_##name, name));                           \
    }

HANDLER_SETTER(signal)
HANDLER_SETTER(ssignal)
HANDLER_SETTER(bsd_signal)
HANDLER_SETTER(sysv_signal)
HANDLER_SETTER(__sysv_signal)
HANDLER_SETTER(sigset)
