/* A call that blocks, and that the signal which stops threads may interrupt. */
#pragma once

#include <errno.h>
#include <time.h>

#include "alloc/sys/clock.h"
#include "gc/threads/stop.h"

typedef struct {
    signal_counts seen;
    int errno_before;
    uint64_t start_ns;
    struct timespec left; /* for the next attempt to point to */
    bool had_last_look;   /* at a socket, after its time was up */
} waiting;

static inline waiting waiting_begin(void)
{
    return (waiting){signals_taken, errno, clock_ns(), {0}, false};
}

static inline bool program_took_signal(const waiting *w)
{
    return signals_taken.by_program != w->seen.by_program;
}

/* Whether the thread has been stopped since this was last asked, and has run no handler. */
static inline bool was_only_stopped(waiting *w)
{
    unsigned stops_before = w->seen.stops;
    w->seen.stops = signals_taken.stops;
    return w->seen.stops != stops_before && !program_took_signal(w);
}

/* After a failure: whether it was our doing, in which case errno is put back. */
static inline bool waiting_goes_on(waiting *w)
{
    if (errno != EINTR || !was_only_stopped(w))
        return false;
    errno = w->errno_before;
    return true;
}

/* a - b, or zero. */
static inline struct timespec time_excess(struct timespec a, struct timespec b)
{
    bool borrow = a.tv_nsec < b.tv_nsec;
    struct timespec rest = {a.tv_sec - b.tv_sec - borrow,
                            a.tv_nsec - b.tv_nsec + (borrow ? NS_PER_SECOND : 0)};
    return rest.tv_sec < 0 ? (struct timespec){0} : rest;
}

/* What is left of a timeout. NULL is none. */
static inline const struct timespec *time_left(waiting *w, const struct timespec *timeout)
{
    if (!timeout)
        return NULL;
    long spent = (long)(clock_ns() - w->start_ns);
    w->left =
        time_excess(*timeout, (struct timespec){spent / NS_PER_SECOND, spent % NS_PER_SECOND});
    return &w->left;
}
