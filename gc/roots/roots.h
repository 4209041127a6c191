/* Where marking starts. Every function needs the collector's lock. */
#pragma once

#include "gc/mark/mark.h"
#include "gc/roots/objects.h"
#include "gc/roots/span_set.h"

typedef struct {
    span_set added;    /* scanned besides static data */
    span_set excluded; /* from both */
} program_roots;

extern INTERNAL program_roots registered_roots;

/* Those ranges, and the pinned blocks. */
void roots_mark_registered(marker *m);

/* For a program written for a collector: static data, and the stacks and TLS of the threads that
 * are registered or have been stopped. */
void roots_mark_program(marker *m, const loaded_objects *objects);
