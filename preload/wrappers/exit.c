/* Shells and most children of fork end with _exit, which runs no handler that could report. */
#include <stdlib.h>
#include <unistd.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/mode.h"
#include "gc/inspect/trigger.h"
#include "preload/wrappers/next.h"

/* `next` may be another preloaded library's, with work of its own to finish. */
_Noreturn static void leave(int status, void (*next)(int))
{
    if (mode_inspects())
        status = trigger_abrupt_exit(status);
    next(status);
    for (;;)
        KERNEL(exit_group, status);
}

PUBLIC void _exit(int status)
{
    leave(status, NEXT(_exit, _exit));
}

PUBLIC void _Exit(int status)
{
    leave(status, NEXT(_Exit, _Exit));
}
