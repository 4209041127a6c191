/* Stopping the world. Every function needs the collector's lock. */
#pragma once

#include "gc/threads/threads.h"

/* Every lock below the collector's. While they are held, no thread is inside a slow path. */
void pause_take_locks(void);
void pause_drop_locks(void);

typedef enum { STOP_REGISTERED, STOP_ALL } threads_to_stop;

/* Stops the threads and records their positions. Only the spaces stay locked. If it cannot, it says
 * why once, and leaves nothing to undo. */
bool pause_begin(threads_to_stop which);
bool pause_begin_for_compaction(void); /* stops all */

/* Lets the threads run. pause_release_spaces must follow. */
void pause_end(void);

/* For looking at pages, in a pause or out of one. These take the collector's lock themselves. */
void pause_hold_spaces(void);
void pause_release_spaces(void);

/* Keeps another thread stopped until it is unparked; false if it cannot be stopped. */
bool pause_park(gc_thread *t);
void pause_unpark(gc_thread *t);
