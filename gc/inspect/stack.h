/* Call stacks of allocations, each stored once and known by a number. Nothing here holds a lock
 * that a collection or a report needs, and stored stacks never change or go. */
#pragma once

#include "gc/inspect/stack_walk.h"

/* Numbers are small and dense, so they can index an array. */
typedef uint32_t stack_id;

#define NO_STACK         0  /* has no frames */
#define STACK_MOST_DEPTH 64 /* the outermost frames of a deeper stack are dropped */

typedef struct {
    const stack_frame *frames; /* innermost first, starting at the caller of malloc */
    size_t depth;
} stack_trace;

/* Loads the unwinder, or says in one line why there will be no stacks. Call it from the
 * constructor. Later calls do nothing. */
void stack_capture_start(void);

/* The caller's stack without Roost's own frames. NO_STACK before stack_capture_start, inside the
 * unwinder, under the collector's lock, or when out of memory. Call it with no other lock of ours
 * held; errno is left alone. */
stack_id stack_capture(void);

/* The calling thread gets NO_STACK from now on. */
void stack_capture_forgo(void);

stack_trace stack_trace_of(stack_id id);
