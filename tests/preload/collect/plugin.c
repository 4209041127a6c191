/* A library to load late, with static and thread-local slots and a constructor that allocates. */
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "tests/preload/support/witness.h"

uintptr_t static_cells[WITNESSES];
__thread uintptr_t thread_cells[WITNESSES];
char *greeting;

static void *nap(void *unused)
{
    usleep(1);
    return unused;
}

/* The thread would never finish if a wrapper's first call needed the loader's lock. */
__attribute__((constructor)) static void greet(void)
{
    greeting = strdup("hello");
    pthread_t thread;
    if (pthread_create(&thread, NULL, nap, NULL) == 0)
        pthread_join(thread, NULL);
}
