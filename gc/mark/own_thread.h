/* Threads of Roost's own, which keep within the program's seccomp filters. */
#pragma once

#include <pthread.h>

/* Starts a thread that takes no signal; gives 0 or an error number. It is detached if `to_join` is
 * NULL. A size of 0 is the usual one. */
int own_thread_start(pthread_t *to_join, void *function(void *), void *argument,
                     size_t stack_bytes);

/* Names the calling thread. */
void own_thread_name(const char *name);
