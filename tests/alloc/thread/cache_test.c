/* The caches grow to fit a program's batches, within one budget. */
#include "alloc/thread/alloc.h"
#include "alloc/thread/heap_walk.h"
#include "tests/support/fresh.h"
#include "tests/support/thread.h"

#define BATCH (128 * KIB)

enum { LEAST_SIZE = 128, ROUNDS = 100 };

static void take_and_drop_batch(size_t size)
{
    static void *blocks[BATCH / LEAST_SIZE];
    heap *h = heap_of_thread();
    for (size_t i = 0; i < BATCH / size; i++)
        assert_non_null(blocks[i] = alloc_block(h, size, 0, UNCLEARED));
    for (size_t i = 0; i < BATCH / size; i++)
        alloc_free(h, blocks[i]);
}

static void assert_class_keeps_whole_batch(size_t size)
{
    for (int round = 0; round < ROUNDS; round++)
        take_and_drop_batch(size);
    assert_at_least(heap_cached_bytes(thread_heap), BATCH);
}

static size_t many_classes(void)
{
    return class_of(2 * KIB) - class_of(LEAST_SIZE);
}

static void *make_batches_of_many_classes(void *unused)
{
    for (int round = 0; round < ROUNDS; round++)
        for (size_t i = 0; i < many_classes(); i++)
            take_and_drop_batch(class_sizes[class_of(LEAST_SIZE) + i]);
    return unused;
}

FRESH_TEST(one_class_may_keep_its_whole_batch, .each = "128 1K")
{
    assert_class_keeps_whole_batch(variant_size(variant));
}

FRESH_TEST(many_classes_share_a_budget)
{
    make_batches_of_many_classes(NULL);
    assert_at_most(heap_cached_bytes(thread_heap), many_classes() * 32 * KIB + 2 * MIB);
}

FRESH_TEST(a_thread_that_has_ended_takes_no_share)
{
    heap_of_thread();
    thread_join(thread_start(make_batches_of_many_classes, NULL));
    assert_class_keeps_whole_batch(LEAST_SIZE);
}

static void *theirs[ROUNDS];

static void *take_theirs(void *size)
{
    for (int i = 0; i < ROUNDS; i++)
        theirs[i] = alloc_block(heap_of_thread(), *(size_t *)size, 0, UNCLEARED);
    return NULL;
}

FRESH_TEST(trading_one_block_at_a_time_makes_room_for_it, .each = "4K 60K")
{
    size_t size = variant_size(variant);
    heap *h = heap_of_thread();
    thread_join(thread_start(take_theirs, &size));
    for (int i = 0; i < ROUNDS; i++) {
        assert_non_null(alloc_block(h, size, 0, UNCLEARED));
        alloc_free(h, theirs[i]);
    }
    assert_at_least(heap_cached_bytes(h), size);
}
