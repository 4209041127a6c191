#include "tests/preload/wrappers/waiting.h"

#include <arpa/inet.h>
#include <pthread.h>
#include <sys/socket.h>

#include "tests/preload/support/witness.h"
#include "tests/support/blocks.h"

struct timespec *deadline(clockid_t clock, int ms)
{
    static _Thread_local struct timespec end;
    clock_gettime(clock, &end);
    long ns = end.tv_nsec + ms * 1000000L;
    end = (struct timespec){end.tv_sec + ns / 1000000000, ns % 1000000000};
    return &end;
}

int with_timeouts(int file, int ms)
{
    struct timeval *limit = TIMEVAL(ms);
    assert_int_equal(setsockopt(file, SOL_SOCKET, SO_RCVTIMEO, limit, sizeof *limit), 0);
    assert_int_equal(setsockopt(file, SOL_SOCKET, SO_SNDTIMEO, limit, sizeof *limit), 0);
    return file;
}

int listener(int ms)
{
    struct sockaddr_in loopback = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int file = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(bind(file, (struct sockaddr *)&loopback, sizeof loopback), 0);
    assert_int_equal(listen(file, 0), 0);
    return with_timeouts(file, ms);
}

int connect_to(int server, int client)
{
    struct sockaddr address;
    socklen_t length = sizeof address;
    assert_int_equal(getsockname(server, &address, &length), 0);
    return connect(client, &address, length);
}

void idle_for(long ms)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&mutex);
    pthread_mutex_timedlock(&mutex, deadline(CLOCK_REALTIME, (int)ms));
}

static void (*while_stopped)(void);

static void on_collection_event(int event)
{
    enum { GC_EVENT_POST_STOP_WORLD = 7 };
    if (event == GC_EVENT_POST_STOP_WORLD && while_stopped) {
        while_stopped();
        while_stopped = NULL;
    }
}

void *collect_once_and_meanwhile(void *action)
{
    void GC_set_on_collection_event(void (*)(int));
    void GC_gcollect(void);
    while_stopped = action;
    PRELOADED(GC_set_on_collection_event)(on_collection_event);
    PRELOADED(GC_gcollect)();
    assert_null(while_stopped);
    return NULL;
}
