/* Calls that are legal together, though one may land in the middle of another. */
#include <malloc.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/fresh.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

static atomic_int forks;
static atomic_bool done;

static void fork_once(int signal_number)
{
    (void)signal_number;
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    forks += waitpid(child, NULL, 0) == child;
}

FRESH_TEST(a_lone_thread_forks_from_a_signal_handler_inside_malloc)
{
    struct sigaction action = {.sa_handler = fork_once};
    sigaction(SIGVTALRM, &action, NULL);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    while (forks < 40)
        free(malloc(100 * KIB));
    assert_at_least(forks, 40);
}

static void *register_many_handlers(void *unused)
{
    while (forks == 0)
        sched_yield();
    for (int i = 0; i < 20000; i++)
        assert_int_equal(pthread_atfork(NULL, NULL, NULL), 0);
    done = true;
    return unused;
}

FRESH_TEST(fork_races_with_registering_handlers)
{
    pthread_t registrar = thread_start(register_many_handlers, NULL);
    while (!done)
        fork_once(0);
    thread_join(registrar);
}

static void *deliver_outboxes(void *unused)
{
    while (!done)
        mallinfo2();
    return unused;
}

FRESH_TEST(block_freed_remotely_again_and_again_is_no_double_free)
{
    pthread_t onlooker = thread_start(deliver_outboxes, NULL);
    worker *consumer = worker_start(ANY_CPU);
    for (int i = 0; i < 10000; i++)
        worker_drop(consumer, blocks_take(64 * KIB, 64 * KIB));
    done = true;
    thread_join(onlooker);
}
