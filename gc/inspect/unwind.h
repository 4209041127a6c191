/* Reading unwind tables, through a libunwind that is loaded at run time. */
#pragma once

#include "alloc/sys/base.h"

/* A function that is in the middle of a call. */
typedef struct {
    uintptr_t address; /* of the return */
    uintptr_t stack_pointer, frame_pointer;
} frame_registers;

typedef enum {
    FRAME_AT_STACK_POINTER,
    FRAME_AT_FRAME_POINTER,
    FRAME_OUTERMOST,
    FRAME_IRREGULAR, /* a signal's, or one that realigns the stack: it takes unwind_step */
} frame_sort;

/* Where a frame has its caller's registers, as offsets from the pointer that its sort names. */
typedef struct {
    int32_t return_address, frame_pointer, end;
    uint8_t sort;
    bool saves_frame_pointer;
} frame_layout;

/* For a return to code that has no tables, which at best keeps a frame pointer. */
frame_layout unwind_guess_layout(uintptr_t address);

/* False, after one line, if there is no libunwind. */
bool unwind_load(void);

/* Whether the calling thread is setting libunwind up, so that its calls are made for us. */
bool unwind_is_starting(void);

/* These two take microseconds, and locks that only they use. */

/* That of the frame to which a call returns at `address`. */
frame_layout unwind_layout_at(uintptr_t address);

/* Moves on to the caller; false if there is none to be found. */
bool unwind_step(frame_registers *frame);
