/* Seeded histories hold the heap to the model in holding.h, on one thread and on several. */
#include <pthread.h>
#include <unistd.h>

#include "alloc/pages/ledger.h"
#include "alloc/thread/alloc.h"
#include "alloc/thread/trim.h"
#include "tests/alloc/thread/holding.h"
#include "tests/support/variant.h"

#define SETTINGS                                                                                   \
    "PAGE_HOME=node PAGE_HOME=node,K=1,PURGE_MS=0 PAGE_HOME=shared,PURGE_MS=never "                \
    "PAGE_HOME=shared,K=5,PURGE_MS=5 PAGE_HOME=thread,K=1,PURGE_MS=never "                         \
    "PAGE_HOME=thread,K=1.5,PURGE_MS=5 PAGE_HOME=thread,K=inf,PURGE_MS=0"

enum { THREADS = 4, ROW = 1024, ROUNDS = 4, STEPS = 2500, BURST = 300 };

/* Each thread has a row to itself, and the last row is where they leave blocks for each other. */
static holding rows[THREADS + 1][ROW];
static pthread_mutex_t counter_locks[ROW];

typedef struct {
    holding *row;
    uint64_t seed;
} player;

static void trade(holding *own, size_t place)
{
    pthread_mutex_lock(&counter_locks[place]);
    holding other = rows[THREADS][place];
    rows[THREADS][place] = *own;
    pthread_mutex_unlock(&counter_locks[place]);
    *own = other;
}

/* Runs of one size fill pages and empty them, which scattered calls hardly do. */
static void burst(player *self)
{
    holding *first = self->row + random_below(&self->seed, ROW - BURST);
    size_t size = random_block_size(&self->seed) % (2 * KIB);
    size_t action = random_below(&self->seed, 3);
    for (holding *held = first; held < first + BURST; held++) {
        if (action == 0)
            trade(held, (size_t)(held - self->row));
        holding_drop(held);
        if (action == 1)
            holding_take(held, size, &self->seed);
    }
}

static void step(player *self)
{
    uint64_t *seed = &self->seed;
    holding *held = &self->row[random_below(seed, ROW)];
    size_t roll = random_below(seed, 100);
    if (roll == 0)
        burst(self);
    else if (!held->start)
        holding_take(held, random_block_size(seed), seed);
    else if (roll < 10)
        holding_resize(held, random_block_size(seed));
    else if (roll < 25 || (held->size > SMALL_MAX && roll < 70))
        holding_resize(held, held->size / 2 + random_below(seed, held->size + 1));
    else if (roll < 50)
        trade(held, random_below(seed, ROW));
    else
        holding_drop(held);
}

static void *play(void *self)
{
    for (int i = 0; i < STEPS; i++)
        step(self);
    return NULL;
}

static void check_all(void)
{
    holdings_check(rows[0], sizeof rows / sizeof(holding));
}

static void *drop_row(void *row)
{
    for (size_t i = 0; i < ROW; i++)
        holding_drop((holding *)row + i);
    return NULL;
}

static void assert_nothing_is_stranded(void)
{
    alloc_relieve(ALL_PAGES, 0);
    check_all();
    assert_int_equal(LOAD_RELAXED(ledger.held), 0);
}

FRESH_TEST(one_thread_keeps_its_blocks_apart_and_intact, .each = SETTINGS,
           .before_exec = export_settings)
{
    player self = {rows[0], variant_seed(variant)};
    for (int round = 0; round < 2 * ROUNDS; round++) {
        play(&self);
        check_all();
        if (round % 3 == 2)
            alloc_relieve(ALL_PAGES, 0);
    }
    drop_row(rows[0]);
    drop_row(rows[THREADS]);
    assert_nothing_is_stranded();
}

static pthread_t start(void *(*run)(void *), void *argument)
{
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, run, argument), 0);
    return thread;
}

static void join(pthread_t thread)
{
    assert_int_equal(pthread_join(thread, NULL), 0);
}

static atomic_bool round_is_over;

static void *keep_trimming(void *unused)
{
    for (unsigned turn = 0; !LOAD_RELAXED(round_is_over); turn++) {
        if (turn % 4 == 0)
            alloc_relieve(ALL_PAGES, 0);
        else
            alloc_trim();
        usleep(10000);
    }
    return unused;
}

/* Each round's threads inherit rows from threads that have exited. */
FRESH_TEST(threads_that_trade_exit_and_trim_keep_blocks_apart_and_intact, .each = SETTINGS,
           .before_exec = export_settings)
{
    uint64_t seed = variant_seed(variant);
    for (size_t place = 0; place < ROW; place++)
        pthread_mutex_init(&counter_locks[place], NULL);
    for (size_t round = 0; round < ROUNDS; round++) {
        player players[THREADS];
        pthread_t threads[THREADS];
        STORE_RELAXED(round_is_over, round % 2 == 0);
        pthread_t trimmer = start(keep_trimming, NULL);
        for (size_t i = 0; i < THREADS; i++)
            players[i] = (player){rows[(i + round) % THREADS], random_next(&seed)};
        for (size_t i = 1; i < THREADS; i++)
            threads[i] = start(play, &players[i]);
        play(&players[0]);
        for (size_t i = 1; i < THREADS; i++)
            join(threads[i]);
        STORE_RELAXED(round_is_over, true);
        join(trimmer);
        check_all();
    }
    for (size_t i = 0; i <= THREADS; i++)
        join(start(drop_row, rows[i]));
    assert_nothing_is_stranded();
}

FRESH_TEST(large_and_huge_blocks_keep_their_contents_through_resizing,
           .each = "PURGE_MS=never PURGE_MS=0", .before_exec = export_settings)
{
    uint64_t seed = variant_seed(variant);
    for (int i = 0; i < 400; i++) {
        holding *held = &rows[0][random_below(&seed, 6)];
        size_t size = SMALL_MAX + random_below(&seed, 96 * MIB >> random_below(&seed, 3) * 3);
        if (!held->start)
            holding_take(held, size, &seed);
        else if (random_below(&seed, 3) > 0)
            holding_resize(held, size);
        else
            holding_drop(held);
        check_all();
    }
    drop_row(rows[0]);
    assert_nothing_is_stranded();
}

FRESH_TEST(a_refused_request_leaves_the_heap_intact, .under = "ROOST_MAX_HEAP=512M")
{
    player self = {rows[0], 1};
    play(&self);
    holding *large = &rows[1][0];
    holding_take(large, 40 * MIB, &self.seed);
    const size_t sizes[] = {512 * MIB, (size_t)1 << 47, SIZE_MAX / 2 + 1, SIZE_MAX};
    for (size_t i = 0; i < LENGTH(sizes); i++) {
        assert_null(alloc_block(thread_heap, sizes[i], 0, UNCLEARED));
        assert_null(alloc_resize_large(page_map_find((uintptr_t)large->start), sizes[i]));
        check_all();
    }
}
