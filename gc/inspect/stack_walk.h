/* Walks the calling thread's stack. */
#pragma once

#include "gc/inspect/stack_module.h"

typedef struct {
    uintptr_t address;          /* of the return */
    const stack_module *module; /* NULL for generated code */
} stack_frame;

/* False, after one line, if there will be no stacks. */
bool stack_walk_start(void);

/* Stores the frames that are not Roost's own, innermost first, and gives their number. It never
 * waits for the loader, given glibc 2.35. It must not be entered again from a signal handler. */
size_t stack_walk(stack_frame *frames, size_t capacity);
