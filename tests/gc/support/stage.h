/* Staging threads, stacks and big live heaps for a collection to meet. */
#pragma once

#include <pthread.h>
#include <ucontext.h>

#include "tests/gc/support/fates.h"

enum { FIBER_STACK_BYTES = 256 << 10 };

/* Calls `action` while this frame has the only pointers to a batch of survivors. */
void hold_on_stack(void (*action)(void));
void hold_and_check(void);

/* A helper thread parks; the main thread waits for that, does its work and lets the helper go. */
void park(void);
void await_parked(void);
void unpark(void);
void check_fates_while_parked(void);

/* The usual helper: it parks with survivors on its stack. */
void hold_and_park(void);

/* A thread that runs `body`: from the collector's wrapper, or one that the collector is not told
 * of. */
pthread_t start_thread(void (*body)(void));
void join_thread(pthread_t thread);
pthread_t start_plain_thread(void (*body)(void));

/* Runs `body`, which parks once, in a thread: its survivors must live then and die after it. */
void check_thread_keeps_survivors(void (*body)(void));

/* A thread body that allocates and checks short lists until stop_working is called. */
void work(void);
void stop_working(void);

/* Runs `body` to its end on a stack of FIBER_STACK_BYTES. Meanwhile `caller` has our registers. */
void run_on_stack(char *stack, void (*body)(void), ucontext_t *caller);
char *map_stack(void);

/* Runs `handler` now, as a signal handler on this alternate stack of FIBER_STACK_BYTES. */
void run_on_signal_stack(char *stack, void (*handler)(void));

typedef struct node {
    struct node *next;
    size_t number;
} node;

/* A list numbered from length - 1 down to 0, and the check that it still is. */
node *new_list(size_t length);
void check_list(const node *list, size_t length);
