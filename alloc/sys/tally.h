/* Reports each thread's synchronisation to the scaling benchmark; other builds report nothing. */
#pragma once

#include "alloc/sys/base.h"

typedef struct {
    uint64_t locks;         /* taken, of any kind */
    uint64_t own_locks;     /* those of them on the thread's own heap */
    uint64_t atomic_writes; /* read-modify-writes outside the locks themselves */
    uint64_t system_calls;
} sync_tally;

#ifdef ROOST_TALLY
extern THREAD_LOCAL sync_tally thread_tally;
#define TALLY(field) ((void)thread_tally.field++)

/* The benchmark defines these. */
void tally_hold_begins(const void *mutex);
void tally_hold_ends(const void *mutex);
uint64_t tally_time(uint64_t real_ns);
#else
#define TALLY(field)             ((void)0)
#define tally_hold_begins(mutex) ((void)0)
#define tally_hold_ends(mutex)   ((void)0)
#define tally_time(real_ns)      (real_ns)
#endif
