/* Compaction under the feet of other threads. */
#include <sched.h>
#include <stdatomic.h>

#include "tests/gc/compact/compacting.h"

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
