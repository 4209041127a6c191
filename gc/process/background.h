/* Roost's one background thread. It purges while the program is idle and makes reports while the
 * program runs, and exists only while it has one of those jobs. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* From the constructor, after triggers_start: starts the thread if the settings call for it, here
 * and in each child of fork. */
void background_start(void);

/* The child has no thread yet. */
void background_after_fork_in_child(void);

/* Gives the thread that job or takes it away; false if that cannot be done. A thread with no job
 * left has ended on return, so the program may then do what needs it to be alone. A child of fork
 * goes on purging only under ROOST_BACKGROUND. */
bool background_set_purging(bool purging);

bool background_is_purging(void);

/* How often the thread has called idle_purge. */
uint64_t background_purge_runs(void);

/* Has it call idle_purge now, as after a change of the purge period. */
void background_purge_soon(void);

/* Before a change of user or group. glibc makes every thread follow, and aborts if it succeeds in
 * only some, so ours must have the caller's capabilities. */
void background_match_capabilities(void);

/* Starts the thread afresh, if there is one, so that it has the descriptors that are held now. */
void background_replace(void);
