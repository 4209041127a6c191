/* Which words count as pointers, with interior pointers on and off. */
#include "tests/gc/support/stage.h"

#include <stdlib.h>
#include <string.h>

static void start_without_interior_pointers(void)
{
    GC_set_all_interior_pointers(0);
    GC_INIT();
    assert_int_equal(GC_get_all_interior_pointers(), 0);
}

static void displace(void **slots, void *(*make)(void), size_t offset)
{
    for (size_t i = 0; i < BATCH; i++)
        slots[i] = (char *)make() + offset;
}

static void **new_table(size_t root)
{
    return roots[root] = GC_malloc(BATCH * sizeof(void *));
}

FRESH_TEST(by_default_a_pointer_to_any_byte_keeps_an_object)
{
    assert_int_equal(GC_get_all_interior_pointers(), 1);
    for (size_t offset = 0; offset < SPECIMEN_BYTES; offset++)
        displace(new_table(offset), survivor, offset);
    check_fates();
}

FRESH_TEST(a_pointer_just_past_the_end_keeps_an_object_of_any_size)
{
    for (size_t i = 0; i < BATCH; i++) {
        size_t size = i % 2 ? 16 * i : (size_t)16 << i % 17;
        char *block = must_live(i % 3 ? GC_malloc_atomic(size) : GC_malloc(size));
        assert_ptr_equal(GC_base(block + size), block);
        roots[i] = block + size;
    }
    check_fates();
}

FRESH_TEST(when_off_only_registered_displacements_count_in_the_heap, .before_init = true)
{
    start_without_interior_pointers();
    GC_register_displacement(1);
    GC_register_displacement(17);
    displace(new_table(0), survivor, 0);
    displace(new_table(1), survivor, 1);
    displace(new_table(2), survivor, 17);
    displace(new_table(3), victim, 8);
    displace(new_table(4), victim, 16);
    check_fates();
}

FRESH_TEST(when_off_a_displacement_registered_late_counts, .before_init = true)
{
    start_without_interior_pointers();
    displace(roots, survivor, 3);
    GC_register_displacement(3);
    check_fates();
}

FRESH_TEST(when_off_static_data_needs_exact_pointers, .before_init = true)
{
    start_without_interior_pointers();
    displace(roots, victim, 8);
    check_fates();
}

static void hold_interior_pointers_and_park(void)
{
    void *slots[BATCH];
    displace(slots, survivor, 29);
    park();
    GC_reachable_here(slots);
}

FRESH_TEST(when_off_interior_pointers_on_stacks_still_count, .before_init = true)
{
    start_without_interior_pointers();
    void *slots[BATCH];
    displace(slots, survivor, 29);
    pthread_t thread = start_thread(hold_interior_pointers_and_park);
    check_fates_while_parked();
    join_thread(thread);
    GC_reachable_here(slots);
}

static void *pair(void)
{
    return GC_malloc(2 * sizeof(void *));
}

FRESH_TEST(when_off_a_pair_has_no_extra_byte_and_both_its_words_are_scanned, .before_init = true)
{
    GC_all_interior_pointers = 0; /* as Neko does it */
    GC_INIT();
    assert_int_equal(GC_size(pair()), 2 * sizeof(void *));
    fill_holders(pair, 2, "P");
    check_fates();
}

FRESH_TEST(when_off_base_still_resolves_interior_addresses, .before_init = true)
{
    start_without_interior_pointers();
    char *small = GC_malloc(100);
    char *large = GC_malloc(MIB);
    assert_ptr_equal(GC_base(small + 99), small);
    assert_ptr_equal(GC_base(large + MIB - 1), large);
}

static void *aligned_survivor(void)
{
    void **block = GC_memalign(256, 40);
    *block = survivor();
    return block;
}

FRESH_TEST(when_off_an_aligned_object_lives_through_the_pointer_given, .before_init = true)
{
    start_without_interior_pointers();
    fill(roots, aligned_survivor);
    check_fates();
}

static void *hidden_victim(void)
{
    return (void *)GC_HIDE_POINTER(victim());
}

FRESH_TEST(hidden_pointers_keep_nothing)
{
    fill(roots, hidden_victim);
    check_fates();
}

/* The variable matters only to a preloaded Roost, which then collects what malloc gives. */
FRESH_TEST(when_off_an_interior_pointer_still_keeps_a_block_from_malloc, .before_init = true,
           .under = "ROOST_GC=collect")
{
    for (size_t i = 0; i < BATCH; i++)
        roots[i] = (char *)memset(malloc(SPECIMEN_BYTES), 1, SPECIMEN_BYTES) + 8;
    start_without_interior_pointers();
    collect();
    churn(16 * MIB, SPECIMEN_BYTES);
    for (size_t i = 0; i < BATCH; i++)
        assert_true(all_bytes_are((char *)roots[i] - 8, 1, SPECIMEN_BYTES));
}
