/* A thread that waits while others collect notices nothing, and still gets the program's signals.
 */
#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/msg.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <threads.h>
#include <unistd.h>

#include "tests/preload/support/witness.h"
#include "tests/preload/wrappers/waiting.h"
#include "tests/support/child.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

int fortified_poll(struct pollfd *, nfds_t, int, size_t) __asm__("__poll_chk");
ssize_t fortified_read(int, void *, size_t, size_t) __asm__("__read_chk");

static long now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* There is nothing to read from it, and no room to write. */
static int stuck_socket(int ms)
{
    static const char filler[4096];
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    while (send(ends[0], filler, sizeof filler, MSG_DONTWAIT) > 0) {
    }
    return with_timeouts(ends[0], ms);
}

/* The first connection fills the listener's queue. */
static int connect_to_busy_listener(int ms)
{
    int server = listener(0);
    assert_int_equal(connect_to(server, socket(AF_INET, SOCK_STREAM, 0)), 0);
    return connect_to(server, with_timeouts(socket(AF_INET, SOCK_STREAM, 0), ms));
}

static struct {
    sigset_t none, unsent;
    sem_t semaphore;
    int semaphores, queue;
    struct sembuf take;
} idle = {.take = {.sem_op = -1}};

static void remove_system_v_objects(void)
{
    semctl(idle.semaphores, 0, IPC_RMID);
    msgctl(idle.queue, IPC_RMID, NULL);
}

/* Each gives 0 or an error number. */
#define FAILURE(call) ((call) < 0 ? errno : 0)

/* name, outcome when the time is up, call */
#define TIMED_CALLS(X)                                                                             \
    X(poll, 0, FAILURE(poll(NULL, 0, ms)))                                                         \
    X(poll_chk, 0, FAILURE(fortified_poll(NULL, 0, ms, 0)))                                        \
    X(ppoll, 0, FAILURE(ppoll(NULL, 0, TIMESPEC(ms), &idle.none)))                                 \
    X(select, 0, FAILURE(select(0, NULL, NULL, NULL, TIMEVAL(ms))))                                \
    X(pselect, 0, FAILURE(pselect(0, NULL, NULL, NULL, TIMESPEC(ms), &idle.none)))                 \
    X(epoll_wait, 0, FAILURE(epoll_wait(epoll_create1(0), buffer, 1, ms)))                         \
    X(epoll_pwait, 0, FAILURE(epoll_pwait(epoll_create1(0), buffer, 1, ms, &idle.none)))           \
    X(nanosleep, 0, FAILURE(nanosleep(TIMESPEC(ms), NULL)))                                        \
    X(clock_nanosleep, 0, clock_nanosleep(CLOCK_REALTIME, 0, TIMESPEC(ms), NULL))                  \
    X(sleep_until, 0,                                                                              \
      clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, deadline(CLOCK_REALTIME, ms), NULL))          \
    X(usleep, 0, FAILURE(usleep(ms * 1000)))                                                       \
    X(sleep, 0, sleep(ms / 1000) ? EINTR : 0)                                                      \
    X(thrd_sleep, 0, thrd_sleep(TIMESPEC(ms), NULL) == -1 ? EINTR : 0)                             \
    X(sigtimedwait, EAGAIN, FAILURE(sigtimedwait(&idle.unsent, NULL, TIMESPEC(ms))))               \
    X(sem_timedwait, ETIMEDOUT,                                                                    \
      FAILURE(sem_timedwait(&idle.semaphore, deadline(CLOCK_REALTIME, ms))))                       \
    X(sem_clockwait, ETIMEDOUT,                                                                    \
      FAILURE(sem_clockwait(&idle.semaphore, CLOCK_MONOTONIC, deadline(CLOCK_MONOTONIC, ms))))     \
    X(semtimedop, EAGAIN, FAILURE(semtimedop(idle.semaphores, &idle.take, 1, TIMESPEC(ms))))       \
    X(read, EAGAIN, FAILURE(read(stuck_socket(ms), buffer, 1)))                                    \
    X(read_chk, EAGAIN, FAILURE(fortified_read(stuck_socket(ms), buffer, 1, 1)))                   \
    X(readv, EAGAIN, FAILURE(readv(stuck_socket(ms), &(struct iovec){buffer, 1}, 1)))              \
    X(recv, EAGAIN, FAILURE(recv(stuck_socket(ms), buffer, 1, 0)))                                 \
    X(recvfrom, EAGAIN, FAILURE(recvfrom(stuck_socket(ms), buffer, 1, 0, NULL, NULL)))             \
    X(write, EAGAIN, FAILURE(write(stuck_socket(ms), buffer, 1)))                                  \
    X(writev, EAGAIN, FAILURE(writev(stuck_socket(ms), &(struct iovec){buffer, 1}, 1)))            \
    X(send, EAGAIN, FAILURE(send(stuck_socket(ms), buffer, 1, 0)))                                 \
    X(accept, EAGAIN, FAILURE(accept(listener(ms), NULL, NULL)))                                   \
    X(connect, EINPROGRESS, FAILURE(connect_to_busy_listener(ms)))

#define ENDLESS_CALLS(X)                                                                           \
    X(pause, 0, FAILURE(pause()))                                                                  \
    X(sigsuspend, 0, FAILURE(sigsuspend(&idle.none)))                                              \
    X(sigwaitinfo, 0, FAILURE(sigwaitinfo(&idle.unsent, NULL)))                                    \
    X(endless_poll, 0, FAILURE(poll(NULL, 0, -1)))                                                 \
    X(endless_select, 0, FAILURE(select(0, NULL, NULL, NULL, NULL)))                               \
    X(endless_read, 0, FAILURE(read(stuck_socket(0), buffer, 1)))                                  \
    X(sem_wait, 0, FAILURE(sem_wait(&idle.semaphore)))                                             \
    X(msgrcv, 0, FAILURE(msgrcv(idle.queue, buffer, 1, 0, 0)))

#define DEFINE_CALL(name, outcome, call)                                                           \
    static int call_##name(int ms, void *buffer)                                                   \
    {                                                                                              \
        (void)ms, (void)buffer;                                                                    \
        return call;                                                                               \
    }
TIMED_CALLS(DEFINE_CALL)
ENDLESS_CALLS(DEFINE_CALL)

typedef struct {
    const char *name;
    int (*call)(int ms, void *buffer);
    int on_time_up;
    pthread_t thread;
    int ms, outcome;
    long waited_ms;
    atomic_bool done;
} waiter;

#define LIST_CALL(text, result, unused) {#text, call_##text, .on_time_up = (result)},
static waiter waiters[] = {TIMED_CALLS(LIST_CALL) ENDLESS_CALLS(LIST_CALL)};
#define TIMED (sizeof(waiter[]){TIMED_CALLS(LIST_CALL)} / sizeof(waiter))

static void *make_call(void *argument)
{
    waiter *w = argument;
    struct epoll_event buffer[2] = {0};
    long start = now_ms();
    w->outcome = w->call(w->ms, buffer);
    w->waited_ms = now_ms() - start;
    w->done = true;
    return NULL;
}

static void start_waiters(size_t count, int ms)
{
    sigaddset(&idle.unsent, SIGUSR2);
    sem_init(&idle.semaphore, 0, 0);
    idle.semaphores = semget(IPC_PRIVATE, 1, 0600);
    idle.queue = msgget(IPC_PRIVATE, 0600);
    atexit(remove_system_v_objects);
    for (size_t i = 0; i < count; i++) {
        waiters[i].ms = ms;
        waiters[i].thread = thread_start(make_call, &waiters[i]);
    }
}

/* A wait that began afresh after a late stop would last 1.8 times too long, and one that did so
 * after every stop would never end. */
FRESH_TEST(timed_waits_last_their_time_when_collections_come, .each = "often late",
           .under = COLLECTING)
{
    start_waiters(TIMED, WAIT_MS);
    if (variant_is(variant, "late")) {
        idle_for(WAIT_MS * 8 / 10);
        leak_through_collections();
    }
    for (waiter *w = waiters; w < waiters + TIMED; w++) {
        while (!w->done && variant_is(variant, "often"))
            leak_through_collections();
        thread_join(w->thread);
        if (w->outcome != w->on_time_up || w->waited_ms < WAIT_MS - 10 ||
            w->waited_ms > WAIT_MS * 17 / 10)
            fail_msg("%s gave %d after %ld ms", w->name, w->outcome, w->waited_ms);
    }
}

static void start_endless_waits(void)
{
    start_waiters(LENGTH(waiters), FOR_EVER_MS);
    process_await_others_asleep();
    leak_through_collections();
    process_await_others_asleep();
    for (waiter *w = waiters; w < waiters + LENGTH(waiters); w++)
        if (w->done)
            fail_msg("%s gave %d", w->name, w->outcome);
}

static atomic_int handled, handling_thread;

static void note_signal(int number)
{
    (void)number;
    handling_thread = gettid(); /* NOLINT(cert-sig30-c,bugprone-signal-handler): a system call */
    handled++;
}

static void signal_every_waiter(void)
{
    for (size_t i = 0; i < LENGTH(waiters); i++)
        pthread_kill(waiters[i].thread, SIGUSR1);
}

FRESH_TEST(the_programs_signal_interrupts_every_wait, .each = "between-stops during-a-stop",
           .under = COLLECTING)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = note_signal}, NULL);
    start_endless_waits();
    if (variant_is(variant, "between-stops"))
        signal_every_waiter();
    else
        collect_once_and_meanwhile(signal_every_waiter);
    for (waiter *w = waiters; w < waiters + LENGTH(waiters); w++)
        if (pthread_timedjoin_np(w->thread, NULL, deadline(CLOCK_REALTIME, FOR_EVER_MS / 2)) != 0 ||
            w->outcome != EINTR)
            fail_msg("%s gave %d", w->name, w->outcome);
    assert_int_equal(handled, LENGTH(waiters));
}

static void signal_the_process(void)
{
    kill(getpid(), SIGUSR1);
}

static void *signal_once_main_thread_sleeps(void *unused)
{
    (void)unused;
    process_await_others_asleep();
    return collect_once_and_meanwhile(signal_the_process);
}

FRESH_TEST(a_signal_for_the_process_during_a_stop_wakes_the_main_thread, .under = COLLECTING)
{
    signal(SIGUSR1, note_signal);
    for (int round = 0; round < 4; round++) {
        worker_start(ANY_CPU);
        pthread_t collector = thread_start(signal_once_main_thread_sleeps, NULL);
        assert_in_range(sleep(10), 5, 10);
        assert_int_equal(handling_thread, getpid());
        thread_join(collector);
    }
}

FRESH_TEST(every_wait_can_be_cancelled, .under = COLLECTING)
{
    start_endless_waits();
    for (waiter *w = waiters; w < waiters + LENGTH(waiters); w++) {
        if (w->call == call_semtimedop) /* no cancellation point */
            continue;
        pthread_cancel(w->thread);
        assert_ptr_equal(thread_join(w->thread), PTHREAD_CANCELED);
    }
}

static void note_sender(int number, siginfo_t *info, void *context)
{
    handled += number == SIGUSR1 && info->si_pid == getpid() && context;
}

FRESH_TEST(a_program_reads_back_the_handlers_that_it_set, .under = COLLECTING)
{
    struct sigaction old, detailed = {.sa_sigaction = note_sender, .sa_flags = SA_SIGINFO};
    assert_ptr_equal(signal(SIGUSR1, note_signal), SIG_DFL);
    assert_int_equal(sigaction(SIGUSR1, &detailed, &old), 0);
    assert_ptr_equal(old.sa_handler, note_signal);
    raise(SIGUSR1);
    assert_int_equal(handled, 1);
    assert_ptr_equal(sysv_signal(SIGUSR1, note_signal), note_sender);
    raise(SIGUSR1);
    assert_int_equal(handled, 2);
    assert_ptr_equal(signal(SIGUSR1, note_signal), SIG_DFL);
    assert_ptr_equal(ssignal(SIGUSR1, SIG_IGN), note_signal);
    assert_fails(signal(SIGKILL, note_signal), SIG_ERR, EINVAL);
    assert_fails(sigaction(1000, &detailed, NULL), -1, EINVAL);
}

FRESH_TEST(a_vfork_child_leaves_its_parents_handlers_alone, .under = COLLECTING)
{
    signal(SIGUSR1, note_signal);
    /* NOLINTBEGIN(clang-analyzer-*): shells do this */
    pid_t child = vfork();
    if (child == 0)
        _exit(signal(SIGUSR1, _exit) != note_signal);
    /* NOLINTEND(clang-analyzer-*) */
    assert_exits_well(child);
    raise(SIGUSR1);
    assert_int_equal(handled, 1);
}

FRESH_TEST(a_handler_read_from_the_kernel_may_be_called_with_no_context, .under = COLLECTING)
{
    signal(SIGUSR1, note_signal);
    thread_join(thread_start(collect_once_and_meanwhile, NULL));
    struct {
        void (*handler)(int, long, long);
        uint64_t flags, restorer, mask;
    } action;
    assert_int_equal(syscall(SYS_rt_sigaction, SIGUSR1, NULL, &action, sizeof action.mask), 0);
    action.handler(SIGUSR1, 1, 1);
    assert_int_equal(handled, 1);
}
