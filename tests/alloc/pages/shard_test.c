/* How a home's threads are spread over its shards, and what the shards share. */
#include "alloc/pages/shard.h"

#include <pthread.h>

#include "alloc/pages/mapping.h"
#include "alloc/pages/pool.h"
#include "alloc/pages/purge.h"
#include "alloc/pages/stock.h"
#include "alloc/thread/alloc.h"
#include "tests/alloc/pages/taking.h"

enum { CPUS = 70 };

static shard *mine, *other;

static void join_two(void)
{
    mine = heap_of_thread()->shard;
    other = shard_join(ANY_NODE);
    assert_ptr_not_equal(mine, other);
    assert_ptr_equal(mine->home, other->home);
}

static void join_many(void)
{
    join_two();
    homes_expect_cpus(CPUS);
    for (int i = 0; i < CPUS; i++)
        shard_join(ANY_NODE);
}

FRESH_TEST(each_cpu_gets_a_shard_and_those_that_are_left_come_first)
{
    shard *joined[4 * CPUS];
    heap_start();
    homes_expect_cpus(CPUS);
    for (size_t i = 0; i < COUNT_OF(joined); i++) {
        joined[i] = shard_join(ANY_NODE);
        assert_in_range(joined[i]->threads, 1, 1 + i / CPUS);
        assert_ptr_not_equal(joined[i], shard_apart(joined[i]->home));
    }
    shard_leave(joined[100]);
    assert_ptr_equal(shard_join(ANY_NODE), joined[100]);
}

FRESH_TEST(a_set_is_gone_round_once_from_any_shard)
{
    shard *joined[CPUS];
    shard_set set = {0};
    heap_start();
    homes_expect_cpus(CPUS);
    for (size_t i = 0; i < CPUS; i++) {
        joined[i] = shard_join(ANY_NODE);
        if (i % 3 == 0)
            shard_set_add(&set, joined[i]);
    }
    for (size_t first = 0; first < CPUS; first++) {
        shard *s = NULL;
        for (size_t i = first; i < first + CPUS; i++)
            if (i % CPUS % 3 == 0)
                assert_ptr_equal(s = shard_next_in(&set, joined[first], s), joined[i % CPUS]);
        assert_null(shard_next_in(&set, joined[first], s));
    }
}

FRESH_TEST(an_idle_shard_gives_all_its_pool_before_the_heap_grows)
{
    join_many();
    return_pages(take_pages(other, 12 * MIB));
    other->last_take_ms = 0;
    assert_int_equal(bytes_from(take_pages(mine, 12 * MIB), other), 12 * MIB);
    alloc_check();
}

FRESH_TEST(a_busy_shard_keeps_a_little)
{
    join_many();
    return_pages(take_pages(other, 12 * MIB));
    other->last_take_ms = FAR_FUTURE;
    assert_int_equal(bytes_from(take_pages(mine, 6 * MIB), other), 4 * MIB);
}

/* Four busy shards have pooled so much each, and a fifth takes as much as they all have. */
static size_t left_with_busy_shards(size_t each)
{
    shard *busy[4];
    page *chains[COUNT_OF(busy)];
    join_many();
    for (size_t i = 0; i < COUNT_OF(busy); i++)
        chains[i] = take_pages(busy[i] = shard_join(ANY_NODE), each);
    for (size_t i = 0; i < COUNT_OF(busy); i++) {
        return_pages(chains[i]);
        busy[i]->last_take_ms = FAR_FUTURE;
    }
    take_pages(mine, COUNT_OF(busy) * each);
    return stock_of(mine->home);
}

FRESH_TEST(a_little_for_each_shard_is_not_purged_as_the_heap_grows)
{
    assert_at_least(left_with_busy_shards(3 * MIB), 12 * MIB);
}

FRESH_TEST(but_more_is)
{
    assert_at_most(left_with_busy_shards(7 * MIB), 24 * MIB);
}

FRESH_TEST(a_busy_shard_keeps_nothing_with_purging_off, .under = "ROOST_PURGE_MS=never")
{
    join_many();
    return_pages(take_pages(other, 4 * MIB));
    other->last_take_ms = FAR_FUTURE;
    assert_int_equal(bytes_from(take_pages(mine, 4 * MIB), other), 4 * MIB);
}

FRESH_TEST(a_busy_shard_keeps_nothing_from_a_few_others)
{
    join_two();
    return_pages(take_pages(other, 4 * MIB));
    other->last_take_ms = FAR_FUTURE;
    assert_int_equal(bytes_from(take_pages(mine, 4 * MIB), other), 4 * MIB);
}

FRESH_TEST(nobody_waits_for_another_shards_pool)
{
    join_two();
    return_pages(take_pages(other, MIB));
    other->last_take_ms = 0;
    lock_acquire(&other->lock);
    assert_int_equal(bytes_from(take_pages(mine, MIB), mine), MIB);
}

FRESH_TEST(pages_come_and_go_while_the_shard_maps_or_purges)
{
    join_two();
    return_pages(take_pages(mine, MIB));
    lock_acquire(&mine->mapping_lock);
    page *chain = take_pages(mine, MIB);
    assert_int_equal(bytes_from(chain, mine), MIB);
    return_pages(chain);
}

static void *leave_a_half_used_page(void *unused)
{
    (void)unused;
    return alloc_block(heap_of_thread(), 64, 0, UNCLEARED);
}

FRESH_TEST(another_shards_abandoned_page_comes_before_a_new_one)
{
    heap *own = heap_of_thread();
    pthread_t thread;
    void *its_block = NULL;
    assert_int_equal(pthread_create(&thread, NULL, leave_a_half_used_page, NULL), 0);
    pthread_join(thread, &its_block);
    page *left = page_map_find((uintptr_t)its_block);
    assert_ptr_not_equal(left->user, own->shard);
    left->user->last_take_ms = 0;
    assert_ptr_equal(page_map_find((uintptr_t)alloc_block(own, 64, 0, UNCLEARED)), left);
}

FRESH_TEST(shards_that_peak_in_turn_share_their_addresses)
{
    size_t mapped = 0;
    heap_start();
    for (int i = 0; i < FEW_SHARDS; i++)
        return_pages(take_pages(shard_join(ANY_NODE), 1024 * MIB));
    SHARDS_FOR_EACH(s)
        mapped += s->mapped;
    assert_at_most(mapped, 1536 * MIB);
    alloc_check();
}

FRESH_TEST(once_memory_is_locked_any_shards_gaps_come_before_a_new_mapping)
{
    join_two();
    return_pages(take_pages(mine, 2 * MIB));
    return_pages(take_pages(other, 8 * MIB));
    purge_everything();
    size_t mapped = mine->mapped + other->mapped;
    mappings_expect_locking();
    take_pages(other, mapped - 2 * MIB);
    assert_int_equal(mine->mapped + other->mapped, mapped);
}

FRESH_TEST(shrinking_unmaps_the_clean_ends_of_a_region_and_nothing_else)
{
    join_two();
    take_pages(other, 2 * EXTENT_SIZE); /* the first region is too short to have a middle */
    page *low = take_pages(other, EXTENT_SIZE);
    page *kept = take_pages(other, PAGE_BYTES);
    const region *r = kept->region;
    span whole = region_span(r);
    return_pages(low);
    purge_everything();
    pool_shrink(other);
    assert_ptr_equal(region_span(r).start, kept->start);
    assert_int_equal(region_bytes(r), EXTENT_SIZE);
    assert_true(vm_is_mapped(region_span(r)));
    assert_false(vm_is_mapped((span){whole.start, whole.start + GRANULE_SIZE}));
    assert_false(vm_is_mapped((span){whole.end - GRANULE_SIZE, whole.end}));
}
