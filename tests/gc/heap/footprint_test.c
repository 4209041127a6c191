/* Patterns that make a conservative collector's heap grow without bound. */
#include "tests/gc/support/stage.h"
#include "tests/support/stale.h"

#include <string.h>
#include <unistd.h>

enum { BUFFER_BYTES = 100 * MIB, SMALL_HEAP = 64 * MIB, SPIKE = 256 * MIB, CHURNED = 1000000 };

static void churn_buffers_beside_integers(size_t count, int bits)
{
    uint64_t seed = 7;
    uint64_t *integers = roots[0] = GC_malloc(count * sizeof *integers);
    for (size_t i = 0; i < count; i++)
        integers[i] = random_next(&seed) >> (64 - bits);
    for (int round = 0; round < 100; round++) {
        char *buffer = GC_malloc_atomic(BUFFER_BYTES);
        assert_non_null(buffer);
        buffer[0] = buffer[BUFFER_BYTES - 1] = 1;
        GC_reachable_here(buffer);
        assert_in_range(GC_get_heap_size(), 1, 10 * (size_t)BUFFER_BYTES);
    }
}

FRESH_TEST(big_buffers_beside_32_bit_integers_keep_the_heap_bounded)
{
    churn_buffers_beside_integers(CHURNED, 32);
}

/* About half of all places for a buffer have one of these integers pointing into them. */
FRESH_TEST(big_buffers_beside_address_sized_integers_keep_the_heap_bounded)
{
    churn_buffers_beside_integers(CHURNED, 47);
}

/* Leaves copies of the queue's last node all over the dead stack, where collections will run. */
__attribute__((noinline)) static void litter_stack(void)
{
    void *copies[2048];
    for (size_t i = 0; i < LENGTH(copies); i++)
        copies[i] = roots[0];
    GC_reachable_here(copies);
}

/* Dead nodes still point to their successors, so one stale pointer keeps all that follow it. The
 * collector is called from this one frame, since a frame that came and went could hold one in its
 * padding. */
__attribute__((noinline)) static void grow_queue(bool litter)
{
    for (size_t step = 1; step <= 10 * (size_t)CHURNED; step++) {
        node *next = GC_malloc(sizeof *next);
        assert_non_null(next);
        if (roots[0])
            ((node *)roots[0])->next = next;
        roots[0] = next;
        if (step % (CHURNED / 10) == 0)
            assert_in_range(GC_get_heap_size(), 1, SMALL_HEAP);
        if (litter && step == CHURNED / 10)
            litter_stack();
    }
}

static void run_endless_queue(bool litter)
{
    wipe_stale_pointers(SHALLOW_CALLS);
    grow_queue(litter);
}

FRESH_TEST(an_endless_queue_with_one_live_node_keeps_the_heap_bounded)
{
    run_endless_queue(false);
}

FRESH_TEST(a_stale_pointer_in_dead_stack_frames_does_not_keep_the_queue)
{
#ifndef __OPTIMIZE__
    fresh_skip("unoptimised, GC_malloc's own frame has slots that nothing ever writes");
#endif
    run_endless_queue(true);
}

static void ignore_death(void *object, void *data)
{
    (void)object;
    (void)data;
}

FRESH_TEST(what_only_finalizers_keep_does_not_make_the_heap_grow)
{
    enum { PARTS = 63 };
    roots[0] = GC_malloc(3 * MIB); /* sets a budget, which the garbage could multiply */
    for (size_t i = 0; i < CHURNED / 5; i++) {
        void **owner = GC_malloc(PARTS * sizeof *owner);
        for (size_t part = 0; part < PARTS; part++)
            owner[part] = GC_malloc_atomic(1);
        GC_register_finalizer(owner, ignore_death, NULL, NULL, NULL);
        assert_in_range(GC_get_heap_size(), 1, 40 * MIB);
    }
}

/* Keeps one in `sparing` of the spike's objects, or none for 0. */
static void check_spike_is_returned(size_t size, size_t sparing)
{
    size_t count = SPIKE / size;
    void **spike = roots[0] = GC_malloc(count * sizeof *spike);
    for (size_t i = 0; i < count; i++)
        spike[i] = memset(GC_malloc(size), 1, size);
    assert_true(process_resident_bytes() >= SPIKE);
    size_t mappings = process_mappings();

    for (size_t i = 0; i < count; i++)
        if (!sparing || i % sparing)
            spike[i] = NULL;
    /* Free memory may linger for a while; only never leaving is a fault. */
    for (int round = 0; round < 100 && process_resident_bytes() > SPIKE / 3; round++) {
        GC_gcollect();
        usleep(50000);
    }
    assert_in_range(process_resident_bytes(), 1, SPIKE / 3);
    assert_in_range(process_mappings(), 1, mappings + 16);
    for (size_t i = 0; sparing && i < count; i += sparing)
        assert_true(all_bytes_are(spike[i], 1, size));
}

FRESH_TEST(a_spike_of_small_objects_is_given_back)
{
    check_spike_is_returned(1000, 0);
}

FRESH_TEST(a_spike_of_large_objects_is_given_back)
{
    check_spike_is_returned(4 * MIB, 0);
}

FRESH_TEST(the_holes_between_survivors_are_given_back_without_splitting_mappings)
{
    check_spike_is_returned(100000, 16);
}
