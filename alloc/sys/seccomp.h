/* The seccomp filters that the program has installed, so that we can ask them about a call before
 * the kernel does. Nothing here makes a system call or takes a lock. */
#pragma once

#include <errno.h>

#include "alloc/sys/base.h"
#include "alloc/sys/bpf.h"

#define SYSTEM_CALL(...) SYSTEM_CALL_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define SYSTEM_CALL_PADDED(number, a, b, c, d, e, f, ...)                                          \
    (&(struct seccomp_data){                                                                       \
        .nr = (int)(number),                                                                       \
        .args = {(long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f)}})

/* Read-only once it is added, but for `withdrawn`. */
typedef struct seccomp_filter {
    struct seccomp_filter *older;
    /* The number of the thread that installed it, or 0 if it binds them all. It also binds the
     * threads that this one starts later, which we cannot tell from the rest. */
    unsigned thread;
    int guest; /* the child that installed it, if that may share its parent's memory, or 0 */
    bool has_listener;
    atomic_bool withdrawn; /* the kernel did not accept it */
    size_t length;
    const struct sock_filter *program;
} seccomp_filter;

extern INTERNAL seccomp_filter *_Atomic seccomp_newest;

/* The guest whose filters are in force. The kernel clears this as that child execs or exits. */
extern INTERNAL atomic_int seccomp_guest;

/* The error for a call that raises SIGSYS. The program's handler may die, or may serve it. */
#define SECCOMP_TRAPPED ENOSYS

typedef enum { POSSIBLE_FILTERS, CERTAIN_FILTERS } filter_choice;

typedef enum { THIS_THREAD, ALL_THREADS } filter_reach;

/* The filter must stay for ever. */
void seccomp_add(seccomp_filter *filter, filter_reach reach);

/* 0 if the call would reach the kernel or a supervisor, or else the error to give in its place.
 * The first asks one filter, and the second those that bind the calling thread. */
int seccomp_filter_refusal(const seccomp_filter *filter, struct seccomp_data *call);
int seccomp_refusal(struct seccomp_data *call, filter_choice choice);
