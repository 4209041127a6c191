/* A failure ends the test's process. */
#include "tests/support/thread.h"

#include <err.h>
#include <errno.h>

#include "tests/support/process.h"

pthread_t thread_start(void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 256 * KIB);
    pthread_t thread;
    errno = pthread_create(&thread, &attributes, run, argument);
    if (errno)
        err(1, "pthread_create");
    pthread_attr_destroy(&attributes);
    return thread;
}

void *thread_join(pthread_t thread)
{
    void *result;
    errno = pthread_join(thread, &result);
    if (errno)
        err(1, "pthread_join");
    return result;
}
