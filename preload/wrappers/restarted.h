/* A signal that came during a stop finds its thread wound back to make a system call again, and so
 * would not interrupt that call. */
#pragma once

/* How a handler was called. Another handler that chains to it may have passed only the number. */
typedef struct {
    int number;
    void *context, *return_address, *stack_pointer;
} handler_call;

/* Makes such a system call fail with EINTR, as it would have with no stop. */
void interrupt_restarted_call(handler_call call);
