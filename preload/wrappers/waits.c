/* Waits that Linux never restarts after a handler. When a stop interrupts one, it is made again
 * for the time that is left. */
#include <poll.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/sem.h>

#include "preload/wrappers/next.h"
#include "preload/wrappers/waiting.h"

/* `again` is the arguments of each later attempt, which may use `w`. */
#define WAIT(type, name, parameters, arguments, again)                                             \
    WRAPPER(type, name, parameters, arguments)                                                     \
    {                                                                                              \
        waiting w = waiting_begin();                                                               \
        type result = next arguments;                                                              \
        while (result < 0 && waiting_goes_on(&w))                                                  \
            result = next again;                                                                   \
        return result;                                                                             \
    }

/* For a call that has no timeout, or a deadline. */
#define SAME_WAIT(type, name, parameters, arguments)                                               \
    WAIT(type, name, parameters, arguments, arguments)

typedef const struct timespec *duration;

static int ms_left(const waiting *w, int ms)
{
    return ms < 0 ? ms : (int)excess((size_t)ms, (clock_ns() - w->start_ns) / 1000000);
}

/* clang-format off */
WAIT(int, poll, (struct pollfd *files, nfds_t count, int ms),
     (files, count, ms), (files, count, ms_left(&w, ms)))
WAIT(int, __poll_chk, (struct pollfd *files, nfds_t count, int ms, size_t room),
     (files, count, ms, room), (files, count, ms_left(&w, ms), room))
WAIT(int, ppoll, (struct pollfd *files, nfds_t count, duration time, const sigset_t *mask),
     (files, count, time, mask), (files, count, time_left(&w, time), mask))
WAIT(int, __ppoll_chk,
     (struct pollfd *files, nfds_t count, duration time, const sigset_t *mask, size_t room),
     (files, count, time, mask, room), (files, count, time_left(&w, time), mask, room))
WAIT(int, pselect,
     (int count, fd_set *in, fd_set *out, fd_set *urgent, duration time, const sigset_t *mask),
     (count, in, out, urgent, time, mask), (count, in, out, urgent, time_left(&w, time), mask))
WAIT(int, epoll_wait, (int set, struct epoll_event *events, int most, int ms),
     (set, events, most, ms), (set, events, most, ms_left(&w, ms)))
WAIT(int, epoll_pwait,
     (int set, struct epoll_event *events, int most, int ms, const sigset_t *mask),
     (set, events, most, ms, mask), (set, events, most, ms_left(&w, ms), mask))
WAIT(int, epoll_pwait2,
     (int set, struct epoll_event *events, int most, duration time, const sigset_t *mask),
     (set, events, most, time, mask), (set, events, most, time_left(&w, time), mask))
WAIT(int, sigtimedwait, (const sigset_t *set, siginfo_t *info, duration time),
     (set, info, time), (set, info, time_left(&w, time)))
WAIT(int, semtimedop, (int set, struct sembuf *steps, size_t count, duration time),
     (set, steps, count, time), (set, steps, count, time_left(&w, time)))

SAME_WAIT(int, sigsuspend, (const sigset_t *mask), (mask))
SAME_WAIT(int, sigwaitinfo, (const sigset_t *set, siginfo_t *info), (set, info))
SAME_WAIT(int, sem_timedwait, (sem_t *semaphore, const struct timespec *end), (semaphore, end))
SAME_WAIT(int, sem_clockwait, (sem_t *semaphore, clockid_t clock, const struct timespec *end),
          (semaphore, clock, end))
SAME_WAIT(int, semop, (int set, struct sembuf *steps, size_t count), (set, steps, count))
SAME_WAIT(int, msgsnd, (int queue, const void *message, size_t size, int flags),
          (queue, message, size, flags))
SAME_WAIT(ssize_t, msgrcv, (int queue, void *message, size_t size, long type, int flags),
          (queue, message, size, type, flags))

/* It writes the time that is left into its argument, but knows nothing of the time in the stop. */
WRAPPER(int, select, (int count, fd_set *in, fd_set *out, fd_set *urgent, struct timeval *time),
        (count, in, out, urgent, time))
/* clang-format on */
{
    struct timeval asked = time ? *time : (struct timeval){0};
    waiting w = waiting_begin();
    int result;
    while ((result = next(count, in, out, urgent, time)) < 0 && waiting_goes_on(&w)) {
        if (!time)
            continue;
        struct timespec whole = {asked.tv_sec + asked.tv_usec / 1000000,
                                 asked.tv_usec % 1000000 * 1000};
        time_left(&w, &whole);
        *time = (struct timeval){w.left.tv_sec, (w.left.tv_nsec + 999) / 1000};
    }
    return result;
}

PUBLIC int wrapper_pause(void) __asm__("pause");
int wrapper_pause(void)
{
    int (*next)(void) = NEXT(wrapper_pause, pause);
    if (!collector_is_on())
        return next();
    waiting w = waiting_begin();
    while (next() < 0 && waiting_goes_on(&w)) {
    }
    return -1;
}

/* ---- Sleeps */

WRAPPER(int, clock_nanosleep, (clockid_t clock, int flags, duration time, struct timespec *rest),
        (clock, flags, time, rest))
{
    if (!time)
        return next(clock, flags, time, rest);
    /* Setting the date does not affect a relative sleep. */
    clockid_t steady = clock == CLOCK_REALTIME || clock == CLOCK_TAI ? CLOCK_MONOTONIC : clock;
    struct timespec whole = *time, left = whole, start = {0}, now = {0};
    waiting w = waiting_begin();
    clock_gettime(steady, &start);
    errno = w.errno_before;
    int error;
    while ((error = next(clock, flags, &left, rest)) == EINTR) {
        clock_gettime(steady, &now);
        if (!(flags & TIMER_ABSTIME))
            left = time_excess(whole, time_excess(now, start));
        if (!was_only_stopped(&w))
            break;
    }
    return error;
}

WRAPPER(int, nanosleep, (duration time, struct timespec *rest), (time, rest))
{
    struct timespec whole = time ? *time : (struct timespec){0}; /* `rest` may be the same */
    waiting w = waiting_begin();
    int result = next(time, rest);
    while (result < 0 && waiting_goes_on(&w))
        result = next(time_left(&w, &whole), rest);
    return result;
}

static int sleep_for(duration time, struct timespec *rest)
{
    return collected_nanosleep(time, rest, NEXT(nanosleep, nanosleep));
}

WRAPPER(int, thrd_sleep, (duration time, struct timespec *rest), (time, rest))
{
    (void)next;
    return sleep_for(time, rest) == 0 ? 0 : errno == EINTR ? -1 : -2;
}

WRAPPER(int, usleep, (unsigned microseconds), (microseconds))
{
    (void)next;
    struct timespec time = {microseconds / 1000000, microseconds % 1000000 * 1000L};
    return sleep_for(&time, NULL);
}

WRAPPER(unsigned, sleep, (unsigned seconds), (seconds))
{
    (void)next;
    struct timespec time = {seconds, 0};
    return sleep_for(&time, &time) == 0 ? 0 : (unsigned)time.tv_sec;
}
