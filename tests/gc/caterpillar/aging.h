/* What the tests of Caterpillar share. They allocate to bring collections about, since asking for
 * one gives a whole one. */
#pragma once

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include <errno.h>
#include <gc.h>
#include <roost.h>

#include "tests/support/process.h"
#include "tests/support/variant.h"
#include "tests/support/worker.h"

#define SHORT_PAUSES "ROOST_PAUSE_MS=1"

roost_stats stats(void);
uint64_t whole_collections(void);

/* Allocates and overwrites garbage until there have been this many more collections. */
void outlast_collections(unsigned count);

/* The same until this many more major collections have taken every loop. */
void outlast_whole_heap_marks(unsigned count);

/* A block that says whether it has been reclaimed. */
void *token_new(size_t number);
bool token_is_intact(const void *token, size_t number);

/* An array that has survived enough collections to be tracked, and that nothing has written to. */
void **old_array_new(size_t length);

/* Runs a function on a thread of its own, so that it leaves no address on this one's stack. */
void apart(void (*function)(void));
