/* Stopping the world must not disturb what the program's threads are in the middle of. */
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/preload/support/witness.h"
#include "tests/support/child.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

static uintptr_t cells[WITNESSES];

static void *leak_for_ever(void *size)
{
    for (;;)
        leak(MIB, (size_t)size);
    return NULL;
}

static void *leak_a_while(void *unused)
{
    leak(8 * MIB, WITNESS_BYTES);
    return unused;
}

static void *return_at_once(void *unused)
{
    return unused;
}

FRESH_TEST(a_program_started_by_exec_inherits_no_signal_of_ours, .under = COLLECTING)
{
    for (int i = 0; i < 30; i++) {
        pid_t child = fork();
        if (child == 0) {
            thread_start(leak_for_ever, (void *)KIB);
            usleep(3000 + 100 * i);
            execl("/bin/true", "true", NULL);
            _exit(1);
        }
        assert_exits_well(child);
    }
}

FRESH_TEST(a_child_made_without_fork_handlers_loses_nothing, .under = COLLECTING)
{
    witnesses_make(cells, 0);
    pid_t child = _Fork();
    if (child == 0) {
        for (int round = 0; round < 3; round++) {
            thread_join(thread_start(leak_a_while, NULL));
            witnesses_make(cells, 0);
            leak_a_while(NULL);
            assert_int_equal(witnesses_intact(cells, 0), WITNESSES);
        }
        _exit(0);
    }
    assert_exits_well(child);
}

static atomic_int running;

static void *spin_with_the_shared_signal_stack(void *unused)
{
    static char shared[64 * KIB];
    assert_int_equal(sigaltstack(&(stack_t){.ss_sp = shared, .ss_size = sizeof shared}, NULL), 0);
    for (running++; running > 0;)
        sched_yield();
    return unused;
}

FRESH_TEST(threads_may_share_one_signal_stack, .under = COLLECTING)
{
    pthread_t first = thread_start(spin_with_the_shared_signal_stack, NULL);
    pthread_t second = thread_start(spin_with_the_shared_signal_stack, NULL);
    while (running < 2)
        sched_yield();
    leak_through_collections();
    running = 0;
    assert_null(thread_join(first));
    assert_null(thread_join(second));
}

/* Such a thread starts with every signal blocked, waiting for its creator. A skipped collection
 * would print a line, which fails the case. */
FRESH_TEST(threads_started_with_an_affinity_can_be_stopped, .under = COLLECTING)
{
    cpu_set_t cpus;
    pthread_attr_t attributes;
    assert_int_equal(sched_getaffinity(0, sizeof cpus, &cpus), 0);
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof cpus, &cpus);
    thread_start(leak_for_ever, (void *)KIB);
    for (int i = 0; i < 200; i++) {
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, &attributes, return_at_once, NULL), 0);
        thread_join(thread);
    }
}

static sem_t suspended;
static atomic_int rounds;

static void suspend_until_next_round(int signal_number)
{
    (void)signal_number;
    int round = rounds;
    sem_post(&suspended);
    while (rounds == round)
        usleep(20); /* NOLINT(cert-sig30-c,bugprone-signal-handler): only a system call */
}

FRESH_TEST(a_program_may_suspend_its_own_threads_by_signal, .under = COLLECTING)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = suspend_until_next_round}, NULL);
    sem_init(&suspended, 0, 0);
    pthread_t threads[3];
    for (size_t i = 0; i < LENGTH(threads); i++)
        threads[i] = thread_start(leak_for_ever, (void *)(100 * KIB));
    for (; rounds < 1000; rounds++) {
        usleep(200);
        for (size_t i = 0; i < LENGTH(threads); i++) {
            assert_int_equal(pthread_kill(threads[i], SIGUSR1), 0);
            while (sem_wait(&suspended) != 0) {
            }
        }
    }
}
