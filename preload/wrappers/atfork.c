/* The calls that allocate under a lock of fork's; see reserve.h. */
#include <errno.h>
#include <stdio.h>

#include "alloc/sys/lock.h"
#include "gc/process/fork.h"
#include "preload/wrappers/next.h"
#include "preload/wrappers/reserve.h"

/* fork reads a handler from the array after it has dropped the array's lock, so an old array must
 * stay as it was. Each is at most two thirds of the next. */
static void keep_for_good(void **array)
{
    static void *volatile kept[64]; /* here, so that they are neither collected nor reported */
    static atomic_size_t count;
    if (*array)
        kept[count++ % COUNT_OF(kept)] = *array;
    *array = NULL;
}

typedef void fork_handler(void);

/* What pthread_atfork calls. */
PUBLIC int register_atfork(fork_handler *prepare, fork_handler *parent, fork_handler *child,
                           void *object) __asm__("__register_atfork");

int register_atfork(fork_handler *prepare, fork_handler *parent, fork_handler *child, void *object)
{
    /* Libraries register handlers in constructors that run before ours. Ours must come first, so
     * that the heap is locked after theirs have run and unlocked before they run again. */
    fork_handlers_install();

    static atomic_size_t registered;
    reserve outer = reserve_begin(++registered, FOR_MALLOC_TOO);
    int error = NEXT(register_atfork, __register_atfork)(prepare, parent, child, object);
    keep_for_good(&thread_reserve.outgrown);
    reserve_end(outer);
    return error < 0 ? errno : error;
}

/* It lists the other pipes that are open, for its child to close. */
PUBLIC FILE *popen(const char *command, const char *mode)
{
    static atomic_size_t highest_descriptor;
    reserve outer = reserve_begin(LOAD_RELAXED(highest_descriptor), FOR_REALLOC);
    FILE *pipe = NEXT(popen, popen)(command, mode);
    reserve_end(outer);
    if (pipe)
        atomic_raise(&highest_descriptor, (size_t)fileno(pipe));
    return pipe;
}
