/* Compaction under the feet of other threads. */
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/gc/compact/compacting.h"
#include "tests/support/child.h"

enum { CELLS = 2000, ROUNDS = 40, THREADS = 3 };

static atomic_bool finished;
static atomic_size_t laps;

static void build(void)
{
    *movable_root() = list_new(CELLS);
}

static void compact_beside(void *(*run)(void *))
{
    pthread_t threads[THREADS];
    apart(build);
    for (size_t i = 0; i < THREADS; i++)
        threads[i] = thread_start(run, (void *)i);
    for (int round = 0; round < ROUNDS; round++) {
        for (size_t seen = laps; laps == seen;)
            sched_yield();
        compact((roost_order)(round % 8));
    }
    finished = true;
    for (size_t i = 0; i < THREADS; i++)
        thread_join(threads[i]);
    assert_at_least(stats().moved_bytes, ROUNDS * CELLS / 2 * CELL_BYTES);
}

static void *only_read(void *unused)
{
    for (; !finished; laps++)
        list_check(*(cell *volatile *)movable_root(), CELLS);
    return unused;
}

FRESH_TEST(threads_that_never_allocate_may_read)
{
    compact_beside(only_read);
}

/* Each replaces the cells of a list of its own, one by one. */
static void *rewrite(void *unused)
{
    cell *head = cell_new(0, list_new(CELLS));
    for (; !finished; laps++) {
        for (cell *c = head; c->next; c = c->next)
            c->next = cell_new(c->next->number, c->next->next);
        list_check(head->next, CELLS);
    }
    return unused;
}

FRESH_TEST(threads_may_allocate_and_write)
{
    compact_beside(rewrite);
}

FRESH_TEST(and_may_compact_as_they_collect, .under = "ROOST_COMPACT=cchc ROOST_GC_EVERY=256K")
{
    compact_beside(rewrite);
}

FRESH_TEST(also_when_malloc_is_collected, .under = "ROOST_GC=collect ROOST_COMPACT=dfs-reserve")
{
    compact_beside(rewrite);
}

FRESH_TEST(and_between_short_pauses, .under = "ROOST_PAUSE_MS=1 ROOST_PAUSE_CHECK=on")
{
    compact_beside(rewrite);
}

/* The arrays hang from precise fields, so only the end pointer keeps one from moving. */
static void *fill_from_the_end(void *unused)
{
    enum { WORDS = 64 };
    const roost_type *word = ROOST_TYPE(size_t);
    cell *holder = cell_new(0, NULL);
    for (; !finished; laps++) {
        holder->next = roost_new_array(word, WORDS);
        volatile size_t *end = (size_t *)holder->next + WORDS;
        __asm__ volatile("" : "+r"(end) : : "memory");
        for (ptrdiff_t i = 0; i < 1000 * WORDS; i++)
            end[-1 - i % WORDS]++;
        __asm__ volatile("" : : : "memory");
        for (size_t i = 0; i < WORDS; i++)
            assert_int_equal(((size_t *)holder->next)[i], 1000);
    }
    return unused;
}

FRESH_TEST(a_thread_may_hold_only_the_end_of_an_array)
{
    compact_beside(fill_from_the_end);
}

/* ---- One cell in the middle of the list, which another thread is using */

static uintptr_t watched; /* hidden */

static void find_middle(void)
{
    cell *c = *movable_root();
    while (c->number < CELLS / 2)
        c = c->next;
    watched = hide(c);
}

static pthread_t start_and_await(void *(*run)(void *), const void *argument)
{
    pthread_t started = thread_start(run, (void *)argument);
    while (laps == 0)
        sched_yield();
    return started;
}

static void expect_middle_to_stay(void *(*run)(void *), const void *argument)
{
    apart(build);
    apart(find_middle);
    uintptr_t before = watched;
    pthread_t user = start_and_await(run, argument);
    compact(ROOST_ORDER_CCHC);
    finished = true;
    thread_join(user);
    apart(find_middle);
    assert_int_equal(watched, before);
    assert_at_least(stats().moved_bytes, CELLS * CELL_BYTES * 3 / 4);
}

/* Keeps a base in one register, and the cell's distance from it in another. */
static void *hold_in_two_parts(register void *base)
{
    register uintptr_t distance = watched + (uintptr_t)base;
    __asm__ volatile("" : "+r"(distance));
    for (distance = ~distance; !finished; laps++)
        __asm__ volatile("" : "+r"(distance), "+r"(base));
    return NULL;
}

FRESH_TEST(a_thread_may_hold_a_difference_of_pointers_as_memcmp_does)
{
    expect_middle_to_stay(hold_in_two_parts, &watched);
}

static void *hold_displaced(void *displacement)
{
    register uintptr_t near = watched + (uintptr_t)displacement;
    __asm__ volatile("" : "+r"(near));
    for (near = ~near; !finished; laps++)
        __asm__ volatile("" : "+r"(near));
    return NULL;
}

FRESH_TEST(or_a_pointer_just_outside_as_strchr_does, .each = "-128 128")
{
    expect_middle_to_stay(hold_displaced, (void *)strtol(variant, NULL, 10));
}

static void *hold_and_sleep(void *unused)
{
    cell *volatile held = reveal(watched);
    for (; !finished; laps++)
        usleep(1000);
    assert_int_equal(held->number, CELLS / 2);
    return unused;
}

static void *hold_while_blocked(void *unused)
{
    return GC_do_blocking(hold_and_sleep, unused);
}

FRESH_TEST(a_thread_may_read_inside_do_blocking)
{
    expect_middle_to_stay(hold_while_blocked, NULL);
}

/* ---- Threads that are not there to be stopped */

static void *block_every_signal(void *unused)
{
    uint64_t all = UINT64_MAX;
    syscall(SYS_rt_sigprocmask, SIG_BLOCK, &all, NULL, sizeof all);
    for (; !finished; laps++)
        usleep(1000);
    return unused;
}

static uint64_t compactions_after(int collections)
{
    while (collections-- > 0)
        GC_gcollect();
    return stats().compactions;
}

FRESH_TEST(a_deaf_thread_puts_compaction_off_but_not_collection, .under = "ROOST_COMPACT=cchc",
           .aborts_saying = "^roost: compaction skipped: thread [0-9]+ could not be stopped")
{
    apart(build);
    pthread_t deaf = start_and_await(block_every_signal, NULL);
    assert_int_equal(compactions_after(1), 0);
    assert_int_equal(stats().collections, 1);
    finished = true;
    thread_join(deaf);
    assert_int_equal(compactions_after(10), 0);
    assert_int_equal(compactions_after(10), 1);
    abort();
}

static void *count_interruptions(void *unused)
{
    for (laps = 1; !finished;)
        laps += syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = 1000000}, NULL) != 0;
    return unused;
}

static void *allocate_through_short_pauses(void *unused)
{
    while (stats().minor_collections < 20)
        list_new(CELLS);
    return unused;
}

FRESH_TEST(short_pauses_move_nothing_and_leave_readers_running,
           .under = "ROOST_COMPACT=cchc ROOST_PAUSE_MS=1")
{
    apart(build);
    if (!GC_is_incremental_mode())
        fresh_skip("the kernel does not tell us of writes");
    pthread_t reader = start_and_await(count_interruptions, NULL);
    thread_join(thread_start(allocate_through_short_pauses, NULL));
    finished = true;
    thread_join(reader);
    assert_int_equal(laps, 1);
    assert_int_equal(compactions_after(0), 0);
    assert_int_equal(compactions_after(1), 1);
    list_check(*movable_root(), CELLS);
}

FRESH_TEST(a_child_of_fork_compacts_without_its_parents_threads)
{
    apart(build);
    pthread_t writer = thread_start(rewrite, NULL);
    for (roost_order order = 0; order < 8; order++) {
        compact(order);
        uint64_t moved = stats().moved_bytes;
        pid_t child = fork();
        if (child == 0) {
            compact(order);
            list_check(*movable_root(), CELLS);
            _exit(stats().moved_bytes - moved < CELLS * CELL_BYTES * 3 / 4);
        }
        assert_exits_well(child);
    }
    finished = true;
    thread_join(writer);
}

/* ---- Homes */

static void *prepend(void *number)
{
    *movable_root() = cell_new((size_t)number, *movable_root());
    return NULL;
}

static void check_homes(void)
{
    const cell *first = *movable_root();
    list_check(first, CELLS);
    for (const cell *c = first; c; c = c->next) {
        const cell *same_home = c->number % 2 ? first->next : first;
        const cell *other_home = c->number % 2 ? first : first->next;
        assert_at_most(labs((char *)c - (char *)same_home), CELLS / 2 * CELL_BYTES);
        assert_at_least(labs((char *)c - (char *)other_home), MIB);
    }
}

/* Each home has regions of its own, so its pages are far from the other's. */
FRESH_TEST(a_copy_stays_in_its_home, .each = EVERY_ORDER,
           .under = "ROOST_PAGE_HOME=thread ROOST_K=inf")
{
    worker *workers[] = {worker_start(ANY_CPU), worker_start(ANY_CPU)};
    for (size_t i = CELLS; i-- > 0;)
        worker_call(workers[i % 2], prepend, (void *)i);
    worker_stop(workers[0]);
    worker_stop(workers[1]);
    compact(order_named(variant));
    assert_int_equal(stats().moved_bytes, CELLS * CELL_BYTES);
    apart(check_homes);
}

FRESH_TEST(the_last_pages_of_many_homes_are_not_holes,
           .under = "ROOST_PAGE_HOME=thread ROOST_K=inf ROOST_COMPACT=cchc")
{
    enum { HOMES = 40 };
    worker *workers[HOMES];
    for (size_t i = HOMES; i-- > 0;)
        worker_call(workers[i] = worker_start(ANY_CPU), prepend, (void *)i);
    for (size_t i = 0; i < HOMES; i++)
        worker_stop(workers[i]);
    assert_int_equal(compactions_after(5), 1);
    list_check(*movable_root(), HOMES);
}
