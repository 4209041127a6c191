/* Plain threads for tests. */
#pragma once

#include <pthread.h>

/* Its stack is small, so that it neither fills an address-space limit nor gets a huge page. */
pthread_t thread_start(void *(*run)(void *), void *argument);
void *thread_join(pthread_t thread);
