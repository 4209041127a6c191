/* Runs the cases on each rank, and moves one object about for them. */
#include "tests/gc/remote/ranks.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/stale.h"

#define CONTENTS   0x600d
#define STACK_SIZE ((size_t)2 << 20)

extern const struct CMUnitTest *__start_ranks_cases[], *__stop_ranks_cases[];

int rank;
roost_remote *remote;
void *volatile held;

static void *watched; /* hidden */
static roost_wire in_hand;
static int peer;

static void *call(void *function)
{
    ((void (*)(void))function)();
    return NULL;
}

/* The stacks are ours, since libc would keep its own, and ROOST_GC=collect would scan them. */
void apart_on_threads(int count, void (*function)(void))
{
    char *stacks = mmap(NULL, count * STACK_SIZE, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    assert_true(stacks != MAP_FAILED);
    pthread_t threads[count];
    wipe_stale_pointers(DEEP_CALLS); /* the threads may collect, and start with our registers */
    for (int i = 0; i < count; i++) {
        pthread_attr_t attributes;
        pthread_attr_init(&attributes);
        pthread_attr_setstack(&attributes, stacks + i * STACK_SIZE, STACK_SIZE);
        assert_int_equal(pthread_create(&threads[i], &attributes, call, (void *)function), 0);
        pthread_attr_destroy(&attributes);
    }
    for (int i = 0; i < count; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    munmap(stacks, count * STACK_SIZE);
}

void apart(void (*function)(void))
{
    apart_on_threads(1, function);
}

void collect(void)
{
    wipe_stale_pointers(DEEP_CALLS);
    GC_gcollect();
    wipe_stale_pointers(DEEP_CALLS);
}

roost_remote_stats counts(void)
{
    roost_remote_stats stats;
    assert_int_equal(roost_remote_get_stats(remote, &stats), 0);
    return stats;
}

bool poll_until(bool (*condition)(void))
{
    for (double end = MPI_Wtime() + HANG_SECONDS; !condition() && MPI_Wtime() < end; usleep(500))
        roost_remote_poll(remote);
    return condition();
}

/* ---- Together. Ranks outnumber cores, so they sleep while they wait. */

static void sum_words(void *words, int count)
{
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, words, count, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD, &request);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), !done;)
        usleep(50);
}

static uint64_t sum(uint64_t own)
{
    sum_words(&own, 1);
    return own;
}

void barrier(void)
{
    sum(0);
}

void reopen(unsigned flags)
{
    roost_remote_close(remote);
    remote = roost_remote_open_with(MPI_COMM_WORLD, flags);
    assert_non_null(remote);
}

static void make_object(void)
{
    long *object = GC_NEW(long);
    *object = CONTENTS;
    watched = (void *)GC_HIDE_POINTER(object);
    GC_register_long_link(&watched, object);
    held = object;
}

void create(void)
{
    if (rank == 0)
        apart(make_object);
}

bool is_alive(void)
{
    return watched != NULL;
}

static void export_held(void)
{
    assert_int_equal(roost_remote_export(remote, held, peer, &in_hand), 0);
}

roost_wire offer(int from, int to)
{
    in_hand = (roost_wire){0};
    peer = to;
    if (rank == from)
        apart(export_held);
    sum_words(&in_hand, sizeof in_hand / sizeof(uint64_t));
    return in_hand;
}

static void import_and_hold(void)
{
    void *result = roost_remote_import(remote, in_hand, peer);
    assert_non_null(result);
    assert_true(GC_thread_is_registered());
    assert_true(!held || held == result);
    assert_int_equal(roost_remote_owner(remote, result), in_hand.owner);
    assert_int_equal(roost_remote_is_proxy(remote, result), rank != in_hand.owner);
    if (rank == 0 && in_hand.owner == 0) {
        assert_ptr_equal(result, GC_REVEAL_POINTER(watched));
        assert_int_equal(*(long *)result, CONTENTS);
    }
    held = result;
}

void accept_at(int to, roost_wire wire, int from)
{
    in_hand = wire;
    peer = from;
    if (rank == to)
        apart(import_and_hold);
}

void pass(int from, int to)
{
    accept_at(to, offer(from, to), from);
}

void drop_at(int who)
{
    if (rank == who)
        held = NULL;
}

void settle(void)
{
    for (uint64_t before = UINT64_MAX, now; (now = sum(counts().decrements_received)) != before;) {
        before = now;
        collect();
        do
            roost_remote_poll(remote);
        while (sum(counts().decrements_sent - counts().decrements_received) != 0);
    }
}

bool survives_settling(void)
{
    settle();
    return sum(is_alive()) > 0;
}

void assert_all_goes(void)
{
    held = NULL;
    assert_false(survives_settling());
    assert_int_equal(counts().exported + counts().imported + counts().proxies, 0);
    assert_int_equal(counts().mpi_failures, 0);
}

static int start_afresh(void **state)
{
    (void)state;
    held = NULL;
    reopen(ROOST_REMOTE_NO_FORCED_COLLECTIONS);
    wipe_stale_pointers(DEEP_CALLS); /* the last case's addresses will be used again */
    return 0;
}

int main(void)
{
    /* A rank that went on after a failure would leave the others waiting. */
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    GC_INIT();
    assert_refused(roost_remote_open(MPI_COMM_WORLD), NULL, EINVAL);
    int level, ranks;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (ranks != RANKS || (rank != 0 && !freopen("/dev/null", "w", stdout)))
        return 2;

    size_t count = __stop_ranks_cases - __start_ranks_cases;
    struct CMUnitTest tests[count];
    for (size_t i = 0; i < count; i++) {
        tests[i] = *__start_ranks_cases[i];
        tests[i].setup_func = start_afresh;
    }
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    roost_remote_close(remote);
    MPI_Finalize();
    return failures;
}
