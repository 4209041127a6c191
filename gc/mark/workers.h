/* Parallel marking: threads of our own help the one that collects. */
#pragma once

#include <sys/types.h>

#include "alloc/sys/lock.h"
#include "gc/mark/mark.h"

/* The most threads that may mark, the leader included; 0 lets the settings decide. */
void crew_set_size(unsigned markers);
unsigned crew_size(void);

/* Starts a detached thread that takes no signal; gives 0 or an error number. A size of 0 is the
 * usual one. */
int crew_start_thread(void *function(void *), void *argument, size_t stack_bytes);

/* Starts the missing helpers. It calls pthread_create, so hold no lock. */
void crew_muster(void);
bool crew_is_complete(void);

/* Has the helpers exit, lest they keep alive a process whose own threads have all gone. */
void crew_dismiss(void);

/* Marks all that is reachable from the leader's stack. Helpers join once the work repays waking
 * them, and what they scan is added to the leader's count. */
void crew_finish_marking(marker *leader);

/* Held to fork and to stop the world. crew_has_thread needs it. */
lock *crew_lock(void);
bool crew_has_thread(pid_t thread);

void crew_after_fork_in_child(void);
