/* Holds every lock of the heap, so that no thread is part-way through a slow path: for fork, and
 * for stopping the world. */
#pragma once

#include <stdbool.h>

void alloc_freeze(void);
void alloc_thaw(void);

/* Whether each lock is seen free within a second. One is not if the caller is a signal handler
 * that has interrupted its holder. */
bool alloc_locks_come_free(void);
