/* The thread that makes reports from a running process. */
#pragma once

/* If the settings call for it: from the constructor, and again in a child of fork. */
void trigger_thread_start(void);

/* Before a change of user or group. glibc makes every thread follow, and aborts if it succeeds in
 * only some, so ours must have the caller's capabilities. */
void trigger_thread_match_capabilities(void);

/* Starts the thread afresh, if there is one, so that it has the descriptors that are held now. */
void trigger_thread_replace(void);
