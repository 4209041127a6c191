/* Reads and writes. Linux restarts them after a stop, unless the socket has a timeout or some of
 * the bytes have already gone; these wrappers see to both. */
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include "alloc/sys/kernel.h"
#include "preload/wrappers/next.h"
#include "preload/wrappers/waiting.h"

/* `file` is a parameter of each. */
#define TRANSFER(type, name, event, parameters, arguments)                                         \
    WRAPPER(type, name, parameters, arguments)                                                     \
    {                                                                                              \
        waiting w = waiting_begin();                                                               \
        type result;                                                                               \
        while ((result = next arguments) < 0 && becomes_ready(&w, file, event)) {                  \
        }                                                                                          \
        return result;                                                                             \
    }

/* The same for a call that, when `is_whole`, moves all `size` of its `bytes` before it returns. */
#define WHOLE_TRANSFER(name, event, is_whole, parameters, arguments)                               \
    WRAPPER(ssize_t, name, parameters, arguments)                                                  \
    {                                                                                              \
        waiting w = waiting_begin();                                                               \
        for (ssize_t done = 0;;) {                                                                 \
            ssize_t result = next arguments;                                                       \
            bool again = false;                                                                    \
            if (result > 0) {                                                                      \
                done += result, bytes += result, size -= (size_t)result;                           \
                again = size > 0 && was_only_stopped(&w) && (is_whole) &&                          \
                        can_move_more(&w, file, event);                                            \
            } else if (result < 0) {                                                               \
                again = done > 0 ? waiting_goes_on(&w) && can_move_more(&w, file, event)           \
                                 : becomes_ready(&w, file, event);                                 \
            }                                                                                      \
            if (!again)                                                                            \
                return done > 0 ? done : result;                                                   \
        }                                                                                          \
    }

static bool get_option(int file, int option, void *value, socklen_t size)
{
    return KERNEL(getsockopt, file, SOL_SOCKET, option, value, &size) == 0;
}

/* Zero if there is none. */
static struct timespec timeout_of(int file, short event)
{
    struct timeval limit = {0};
    get_option(file, event == POLLIN ? SO_RCVTIMEO : SO_SNDTIMEO, &limit, sizeof limit);
    return (struct timespec){limit.tv_sec, limit.tv_usec * 1000};
}

static bool is_zero(struct timespec time)
{
    return !time.tv_sec && !time.tv_nsec;
}

/* Polls for the rest of the timeout, and gives the events, or 0 with errno set. A stop may have
 * outlasted the time, and hidden what came within it, so there is one last look. */
static int await_events(waiting *w, int file, short event, struct timespec timeout)
{
    struct pollfd polled = {file, event, 0};
    int ready;
    do {
        const struct timespec *left = time_left(w, is_zero(timeout) ? NULL : &timeout);
        ready = w->had_last_look ? 0 : NEXT(ppoll, ppoll)(&polled, 1, left, NULL);
        w->had_last_look = left && is_zero(*left);
    } while (ready < 0 && waiting_goes_on(w));
    if (ready == 0)
        errno = EAGAIN;
    if (ready < 0 && errno != EINTR) /* polling is refused, so the call itself must wait */
        return event;
    return ready > 0 ? polled.revents : 0;
}

/* After a failure: whether to try again. A new attempt would start the socket's timeout afresh, so
 * the rest of it is spent here. */
static bool becomes_ready(waiting *w, int file, short event)
{
    if (!waiting_goes_on(w))
        return false;
    struct timespec timeout = timeout_of(file, event);
    if (program_took_signal(w)) {
        errno = EINTR;
        return false;
    }
    return is_zero(timeout) || await_events(w, file, event, timeout);
}

/* After part of a transfer: whether to go on. An attempt that moved nothing would use up the
 * socket's error, which must be left for the program's next call. */
static bool can_move_more(waiting *w, int file, short event)
{
    struct timespec timeout = timeout_of(file, event);
    if (KERNEL(fcntl, file, F_GETFL) & O_NONBLOCK || program_took_signal(w))
        return false;
    int events = await_events(w, file, event, timeout);
    errno = w->errno_before;
    return events && !(events & POLLERR);
}

static bool sends_all(int flags)
{
    return !(flags & (MSG_DONTWAIT | MSG_FASTOPEN));
}

static bool receives_all(int file, int flags)
{
    int type = 0;
    return (flags & (MSG_WAITALL | MSG_PEEK | MSG_DONTWAIT)) == MSG_WAITALL &&
           get_option(file, SO_TYPE, &type, sizeof type) && type == SOCK_STREAM;
}

typedef struct sockaddr address;

/* clang-format off */
TRANSFER(ssize_t, read, POLLIN, (int file, void *bytes, size_t size), (file, bytes, size))
TRANSFER(ssize_t, __read_chk, POLLIN, (int file, void *bytes, size_t size, size_t room),
         (file, bytes, size, room))
TRANSFER(ssize_t, readv, POLLIN, (int file, const struct iovec *parts, int count),
         (file, parts, count))
TRANSFER(ssize_t, writev, POLLOUT, (int file, const struct iovec *parts, int count),
         (file, parts, count))
TRANSFER(ssize_t, recvmsg, POLLIN, (int file, struct msghdr *message, int flags),
         (file, message, flags))
TRANSFER(ssize_t, sendmsg, POLLOUT, (int file, const struct msghdr *message, int flags),
         (file, message, flags))
TRANSFER(int, recvmmsg, POLLIN,
         (int file, struct mmsghdr *messages, unsigned count, int flags, struct timespec *time),
         (file, messages, count, flags, time))
TRANSFER(int, sendmmsg, POLLOUT, (int file, struct mmsghdr *messages, unsigned count, int flags),
         (file, messages, count, flags))
TRANSFER(int, accept, POLLIN, (int file, address *peer, socklen_t *length), (file, peer, length))
TRANSFER(int, accept4, POLLIN, (int file, address *peer, socklen_t *length, int flags),
         (file, peer, length, flags))

WHOLE_TRANSFER(write, POLLOUT, true, (int file, const char *bytes, size_t size),
               (file, bytes, size))
WHOLE_TRANSFER(send, POLLOUT, sends_all(flags),
               (int file, const char *bytes, size_t size, int flags), (file, bytes, size, flags))
WHOLE_TRANSFER(sendto, POLLOUT, sends_all(flags),
               (int file, const char *bytes, size_t size, int flags, const address *peer,
                socklen_t length),
               (file, bytes, size, flags, peer, length))
WHOLE_TRANSFER(recv, POLLIN, receives_all(file, flags),
               (int file, char *bytes, size_t size, int flags), (file, bytes, size, flags))
WHOLE_TRANSFER(__recv_chk, POLLIN, receives_all(file, flags),
               (int file, char *bytes, size_t size, size_t room, int flags),
               (file, bytes, size, room, flags))
WHOLE_TRANSFER(recvfrom, POLLIN, receives_all(file, flags),
               (int file, char *bytes, size_t size, int flags, address *peer, socklen_t *length),
               (file, bytes, size, flags, peer, length))
WHOLE_TRANSFER(__recvfrom_chk, POLLIN, receives_all(file, flags),
               (int file, char *bytes, size_t size, size_t room, int flags, address *peer,
                socklen_t *length),
               (file, bytes, size, room, flags, peer, length))
/* clang-format on */

/* The handshake goes on meanwhile, and a second call gives its outcome. */
WRAPPER(int, connect, (int file, const address *peer, socklen_t length), (file, peer, length))
{
    waiting w = waiting_begin();
    int result;
    while ((result = next(file, peer, length)) < 0 && errno == EINTR) {
        if (becomes_ready(&w, file, POLLOUT))
            continue;
        if (errno == EAGAIN && peer->sa_family != AF_UNIX)
            errno = EINPROGRESS;
        break;
    }
    return result;
}
