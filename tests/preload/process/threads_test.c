/* Threads that are cut off by fork, and threads that come and go. */
#include <limits.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "tests/preload/support/churn.h"
#include "tests/support/child.h"
#include "tests/support/fresh.h"
#include "tests/support/process.h"
#include "tests/support/worker.h"

/* Three kinds of short thread make 100,000 in all. */
enum { SHORT_THREADS = 33334, WARM_UP_THREADS = 1000, LEFT_BYTES = 48 };

/* A child that deadlocks must not outlive a test that has timed out. */
static void die_with_parent(void)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

static void fork_and_use_the_heap(int generations)
{
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        die_with_parent();
        churn_here_and_in_a_new_thread();
        malloc_trim(0);
        if (generations > 1)
            fork_and_use_the_heap(generations - 1);
        _exit(0);
    }
    assert_exits_well(child);
}

static void *fork_amid_churn(void *unused)
{
    churn_start(NULL);
    for (int i = 0; i < 10; i++)
        fork_and_use_the_heap(i % 8 ? 1 : 2);
    churn_stop();
    return unused;
}

FRESH_TEST(a_child_of_a_busy_process_allocates_and_starts_threads, .each = "main other")
{
    if (variant_is(variant, "main"))
        fork_amid_churn(NULL);
    else
        thread_join(thread_start(fork_amid_churn, NULL));
}

FRESH_TEST(fork_is_safe_while_others_purge, .under = "ROOST_PURGE_MS=0 ROOST_PAGE_HOME=thread")
{
    fork_amid_churn(NULL);
}

static void allocate_in_handler(void)
{
    static uint64_t seed = 1;
    churn_a_while(&seed);
}

static void register_fork_handlers(const char *variant)
{
    void (*handler)(void) =
        variant_is(variant, "allocate") ? allocate_in_handler : churn_here_and_in_a_new_thread;
    pthread_atfork(NULL, NULL, die_with_parent);
    pthread_atfork(handler, handler, handler);
}

FRESH_TEST(fork_handlers_may_use_the_heap, .each = "allocate start-threads")
{
    register_fork_handlers(variant);
    fork_amid_churn(NULL);
}

/* Handlers that were registered first run innermost, inside any that the heap registers. */
FRESH_TEST(fork_handlers_older_than_the_heap_may_use_it, .each = "allocate start-threads",
           .before_constructors = register_fork_handlers)
{
    fork_amid_churn(NULL);
}

/* Runs threads one after another. Each gets a block to free; what it returns is kept, chained. */
static void assert_short_threads_cost_nothing(void *(*run)(void *))
{
    block *kept = NULL;
    size_t warm = 0;
    for (int i = 0; i < SHORT_THREADS; i++) {
        if (i == WARM_UP_THREADS)
            warm = process_resident_bytes();
        kept = blocks_join(thread_join(thread_start(run, malloc(100))), kept);
    }
    assert_at_most(process_resident_bytes(), warm + blocks_bytes(kept) * 3 / 2 + MIB);
    blocks_drop(kept);
}

static void *only_free(void *given)
{
    free(given);
    return NULL;
}

FRESH_TEST(short_threads_that_only_free_leave_nothing)
{
    assert_short_threads_cost_nothing(only_free);
}

static void *leave_a_block(void *given)
{
    free(given);
    free(malloc(1000));
    return blocks_take(1, LEFT_BYTES);
}

FRESH_TEST(short_threads_that_leave_blocks_behind_cost_only_those)
{
    assert_short_threads_cost_nothing(leave_a_block);
}

static pthread_key_t last_key;

static void allocate_in_last_round(void *given)
{
    static __thread int round;
    if (++round < PTHREAD_DESTRUCTOR_ITERATIONS) {
        pthread_setspecific(last_key, given);
        return;
    }
    free(given);
    blocks_drop(blocks_take(1, 200));
    blocks_drop(blocks_take(1, 5000));
    /* glibc frees this text after every destructor has run. */
    assert_non_null(strerror(-1));
}

/* Every other thread meets the heap for the first time in that round. */
static void *arm_destructor(void *given)
{
    static unsigned threads;
    if (threads++ % 2)
        free(malloc(200));
    pthread_setspecific(last_key, given);
    return NULL;
}

FRESH_TEST(short_threads_that_allocate_in_the_last_destructor_round_leave_nothing)
{
    free(malloc(1)); /* any key of the heap's now comes before ours */
    assert_int_equal(pthread_key_create(&last_key, allocate_in_last_round), 0);
    assert_short_threads_cost_nothing(arm_destructor);
}
