/* What the kernel says about this process, and a heap big enough to wake the markers. */
#pragma once

#include "tests/gc/support/stage.h"

/* Exported, though our headers do not declare them. */
void *GC_malloc_kind(size_t size, int kind);
void GC_finalize_all(void);
void GC_suspend_thread(pthread_t thread);
void GC_resume_thread(pthread_t thread);
int GC_is_thread_suspended(pthread_t thread);
void GC_set_push_other_roots(void (*push)(void));
void GC_enumerate_reachable_objects_inner(void (*visit)(void *, size_t, void *), void *data);

size_t thread_count(void);
size_t mapping_count(void);
size_t resident_bytes(void);

/* Permits parallel marking and collects a large live tree, which stays in the last root. */
void collect_large_heap(void);

/* The same, and expects that to have started a marker. Skips on a single CPU. */
void wake_markers(void);

/* An environment in which a CPU quota does not rule markers out. */
#define TWO_MARKERS .environment = {"GC_MARKERS=2", "ROOST_MARKERS=2"}

/* The library built from plugin.c, which lies beside this program. */
#define PLUGIN_PATH "$ORIGIN/libplugin.so"
