/* The caches grow to fit a program's batches, within one budget. */
#include "alloc/thread/alloc.h"
#include "alloc/thread/heap_walk.h"
#include "tests/support/fresh.h"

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

FRESH_TEST(one_class_may_keep_its_whole_batch, .each = "128 1K")
{
    for (int round = 0; round < ROUNDS; round++)
        take_and_drop_batch(variant_size(variant));
    assert_at_least(heap_cached_bytes(thread_heap), BATCH);
}

FRESH_TEST(many_classes_share_a_budget)
{
    size_t classes = class_of(2 * KIB) - class_of(LEAST_SIZE);
    for (int round = 0; round < ROUNDS; round++)
        for (size_t i = 0; i < classes; i++)
            take_and_drop_batch(class_sizes[class_of(LEAST_SIZE) + i]);
    assert_at_most(heap_cached_bytes(thread_heap), classes * 32 * KIB + 2 * MIB);
}
