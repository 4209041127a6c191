/* Parallel marking: threads of our own help the one that collects. */
#pragma once

#include <sys/types.h>

#include "alloc/sys/lock.h"
#include "gc/mark/mark.h"

/* The most threads that may mark, the leader included; 0 lets the settings decide. */
void workers_set_marker_count(unsigned markers);
unsigned workers_marker_count(void);

/* Starts the missing workers. It calls pthread_create, so hold no lock. */
void workers_start(void);
bool workers_are_all_started(void);

/* Has the workers exit, lest they keep alive a process whose own threads have all gone. */
void workers_stop(void);

/* Marks all that is reachable from the leader's stack. Workers join once the work repays waking
 * them, and what they scan is added to the leader's count. */
void workers_finish_marking(marker *leader);

/* Held to fork and to stop the world. workers_have_thread needs it. */
lock *workers_lock(void);
bool workers_have_thread(pid_t thread);

void workers_after_fork_in_child(void);
