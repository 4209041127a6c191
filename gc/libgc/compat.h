/* What the files of the libgc interface share. */
#pragma once

#include "gc/collect/allocate.h"
#include "gc/collect/collect.h"
#include "gc/heap/collector_lock.h"
#include "gc/heap/precise.h"
#include "gc/hooks.h"
#include "gc/libgc/abi.h"

/* NOLINTBEGIN(bugprone-macro-parentheses): these make definitions */
#define SAME_AS(name, target) __typeof__(name) name __attribute__((alias(#target)))

#define GETTER(type, name, place)                                                                  \
    type GC_get_##name(void)                                                                       \
    {                                                                                              \
        return place;                                                                              \
    }

#define ACCESSORS(type, name, place)                                                               \
    void GC_set_##name(type value)                                                                 \
    {                                                                                              \
        place = value;                                                                             \
    }                                                                                              \
    GETTER(type, name, place)
/* NOLINTEND(bugprone-macro-parentheses) */

/* ---- start.c */

typedef struct {
    atomic_bool started;
    bool executable; /* blocks may hold code */
    bool logs_collections;
    bool aborts_on_leak;
    bool ignores_gcj_layouts;
    size_t extra_byte; /* 1 while a pointer just past a block must keep it alive, else 0 */
    bool bases_only;   /* outside stacks, a pointer counts only at one of the displacements */
    displacement_set displacements; /* 0, and those registered under the collector's lock */
} compat_options;

/* Settled by GC_init. */
extern INTERNAL compat_options compat;

ALWAYS_INLINE void compat_start(void)
{
    if (unlikely(!compat.started))
        GC_init();
}

/* ---- allocate.c */

void *compat_allocate_slowly(size_t size, unsigned kind_index);

/* A block with the extra byte. A thread has no cursor before its first slow path, which starts
 * the collector; unless malloc is traced too, and then blocks are kept whatever the options. */
ALWAYS_INLINE void *compat_allocate(size_t size, unsigned kind_index)
{
    cursor *c =
        likely(size < SMALL_MAX) ? gc_ready_cursor(kind_index, size + compat.extra_byte) : NULL;
    return likely(c) ? cursor_pop(c) : compat_allocate_slowly(size, kind_index);
}

/* Warns, and gives what the client's function does. Hold no lock. */
void *compat_out_of_memory(size_t size);

/* SIZE_MAX, which no allocation satisfies, in place of an overflow. */
static inline size_t size_with(size_t size, size_t overhead)
{
    return size + overhead < size ? SIZE_MAX : size + overhead;
}

static inline bool kind_is_uncollectable(unsigned kind_index)
{
    return kind_index == KIND_UNCOLLECTABLE || kind_index == KIND_ATOMIC_UNCOLLECTABLE;
}

/* ---- kinds.c */

static inline GC_word procedure_descriptor(unsigned index, uintptr_t argument)
{
    return (argument * PROCEDURE_MAX + index) << 2 | DESCRIPTOR_PROCEDURE;
}

/* Aborts unless there is such a kind. */
unsigned kind_checked(int kind_index);

/* ---- messages.c */

void compat_warn(const char *format, GC_word argument);
__attribute__((noreturn, cold)) void compat_abort(const char *cause);

/* Sends the log to the file, and unless `log_only` all other output too. */
void messages_open_log(const char *path, bool log_only);

/* ---- statistics.c */

#define FREED_BATCH (64 * KIB)

extern INTERNAL THREAD_LOCAL size_t freed_by_thread; /* and not yet published */

void statistics_publish_freed(void);
void statistics_report_growth(void);

/* ---- threads.c, tuning.c, incremental.c: their parts in starting */

void threads_start(void);
void tuning_start(void);
void incremental_start(void);

/* ---- Each file's part in a collection, in the order in which they come */

extern INTERNAL const client_hooks compat_hooks;

/* Under the collector's lock, after a change to it: the caller may be a hook of this collection. */
void collection_follow_interior_rule(void);

bool tuning_allows_collection(bool requested);
bool roots_want_static_data(const char *object_name, span data);
void incremental_read_variables(void);
void statistics_before_collection(void);
void checked_inspect_all(void);
void toggles_ask(void);

/* The world is stopped for these. */
void world_report_threads(GC_EventType event);
void roots_ask_client(marker *m);
void threads_settle_stacks(void);
void thread_results_mark(marker *m);
void toggles_mark(marker *m);
void toggles_forget_dead(void);
void doomed_gather(void);
void checked_forget_dead(void);

void doomed_release(void);
void finalizers_announce(size_t waiting_before);
void statistics_after_collection(void);
void finalizers_run_or_notify(void);

/* ---- checked.c, reports.c. These need the collector's lock. */

/* What is known of a block from the GC_debug_ calls. */
typedef struct {
    size_t size;
    const char *file;
    int line;
} checked_origin;

/* May be read without the lock, by a thread that has a block. */
extern INTERNAL atomic_bool checked_blocks_may_exist;

/* Ends the block's checks, if it has any, and says where it came from. */
bool checked_forget(void *b, checked_origin *origin);

void leak_report(const page *p, void *b, const checked_origin *origin);
