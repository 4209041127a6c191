/* Watching which objects a collection keeps. A stale word may keep any one object alive, so tests
 * work in batches: every survivor must live, and all but a few victims must die. */
#pragma once

/* Tests name the wrappers when they want them. */
#define GC_NO_THREAD_REDIRECTS
#include <gc.h>

#include "tests/support/fresh.h"
#include "tests/support/process.h"

enum { BATCH = 200, STRAGGLERS = 20, SPECIMEN_BYTES = 48 };

/* Static data that the compiler cannot optimise away. */
extern void *roots[BATCH];

/* Record what should become of the object that starts here, without keeping it alive. */
void *must_live(void *object);
void *must_die(void *object);

/* New objects of SPECIMEN_BYTES, so recorded. A survivor's contents are checked too. */
void *survivor(void);
void *victim(void);

/* Stores a batch of new objects, or wipes one. */
void fill(void **slots, void *(*make)(void));
void wipe(void **slots);

/* Fills `roots` with holders of `words` words. Word i points to a survivor if layout[i % its
 * length] is 'P', to a victim if it is '-', and is left alone if it is '.'. */
void fill_holders(void *(*make)(void), size_t words, const char *layout);

/* Collects and holds every recorded object to its fate. */
void check_fates(void);

/* The same, once the test has let go of the survivors: now they must die too. */
void check_all_die(void);

/* Collects a few times from a clean stack, and runs the finalizers that fall due. */
void collect(void);

/* Allocates, scribbles on and drops this many bytes in objects of one size. */
void churn(size_t total, size_t size);

bool all_bytes_are(const void *block, int value, size_t size);

/* A finalizer that adds one to the size_t at `counter`. */
void count_call(void *object, void *counter);

#define assert_nearly_all(count) assert_in_range(count, BATCH - STRAGGLERS, BATCH)
