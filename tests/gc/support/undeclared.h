/* Functions that our libgc.so.1 exports, though our headers do not declare them. */
#pragma once

#include <pthread.h>
#include <stddef.h>

void *GC_malloc_kind(size_t size, int kind);
void GC_finalize_all(void);
void GC_suspend_thread(pthread_t thread);
void GC_resume_thread(pthread_t thread);
int GC_is_thread_suspended(pthread_t thread);
void GC_set_push_other_roots(void (*push)(void));
void GC_enumerate_reachable_objects_inner(void (*visit)(void *, size_t, void *), void *data);
