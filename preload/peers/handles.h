/* The numbers of the arenas and thread caches that a program creates. They are only names: there is
 * one heap, which counts as arena 0, and each thread has its own cache. No function takes a lock.
 */
#pragma once

#include "alloc/sys/base.h"

#define HANDLES_MAX 4093 /* as many as mallocx's flags can name */

typedef enum { ARENA_HANDLE, CACHE_HANDLE, HANDLE_SORTS } handle_sort;

/* The one that the program has chosen for this thread. */
extern INTERNAL THREAD_LOCAL unsigned arena_of_thread;

/* Gives the lowest number that is free, or false. */
bool handle_open(handle_sort sort, unsigned *number);

/* False if it was not open. */
bool handle_close(handle_sort sort, size_t number);
bool handle_is_open(handle_sort sort, size_t number);

/* One more than the highest number that an arena has had. */
unsigned arena_count(void);
