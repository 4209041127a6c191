/* Traced pages give back their unused parts, so a cap on the heap means what it says. */
#include "tests/gc/support/stage.h"
#include "tests/support/process.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void use_many_sizes(void)
{
    void *volatile live[128] = {0};
    for (int round = 0; round < 50; round++) {
        for (size_t i = 0; i < LENGTH(live); i++) {
            size_t size = 8 + i / 2 * 8;
            assert_non_null(live[i] = i % 2 ? GC_malloc(size) : GC_malloc_atomic(size));
        }
    }
}

FRESH_TEST(a_few_blocks_of_many_sizes_fit_a_small_cap, .each = "1 8")
{
    pthread_t threads[8];
    size_t count = variant_size(variant);
    GC_set_max_heap_size(count * 512 * KIB);
    for (size_t i = 0; i < count; i++)
        threads[i] = start_thread(use_many_sizes);
    for (size_t i = 0; i < count; i++)
        join_thread(threads[i]);
}

__attribute__((noinline)) static void drop_one_of_each_size(void)
{
    for (size_t size = 8; size <= 2 * KIB; size += 16)
        assert_non_null(GC_malloc_atomic(size));
}

FRESH_TEST(what_cursors_have_claimed_is_given_up_before_a_failure)
{
    GC_set_max_heap_size(512 * KIB);
    drop_one_of_each_size();
    assert_non_null(GC_malloc_atomic(440 * KIB));
}

enum { SURVIVORS = 1500, ONE_IN = 1000 };

/* Leaves one node in a thousand of 48 MB, in a list at roots[0]. */
__attribute__((noinline)) static void leave_survivors(void)
{
    void **all = roots[1] = GC_malloc(sizeof *all * SURVIVORS * ONE_IN / 16);
    for (size_t i = 0; i < (size_t)SURVIVORS * ONE_IN; i++) {
        node *made = GC_malloc(sizeof *made);
        assert_non_null(made);
        if (i % ONE_IN == 0) {
            *made = (node){roots[0], i / ONE_IN};
            roots[0] = made;
        } else {
            made->next = all[i / 16];
            all[i / 16] = made;
        }
    }
    memset(all, 0, sizeof *all * SURVIVORS * ONE_IN / 16);
    roots[1] = NULL;
}

/* Gives the bytes that it got, each of which was zero. */
static size_t take_up_to(size_t bytes, size_t size)
{
    size_t taken = 0;
    for (char *b; taken < bytes && (b = GC_malloc(size - 1)); taken += size) {
        for (size_t i = 0; i < size - 1; i++)
            assert_true(b[i] == 0);
        ((node *)b)->next = roots[2];
        roots[2] = b;
    }
    return taken;
}

static void choose_pauses(const char *variant)
{
    setenv("ROOST_PAUSE_MS", variant, true);
}

FRESH_TEST(survivors_leave_room_for_another_size, .each = "none 5", .before_exec = choose_pauses)
{
    GC_set_warn_proc(GC_ignore_warn_proc);
    GC_set_max_heap_size(64 * MIB);
    leave_survivors();
    assert_in_range(take_up_to(100 * MIB, 256), 50 * MIB, 64 * MIB);
    assert_at_most(take_up_to(100 * MIB, 32), 10 * MIB);
    check_list(roots[0], SURVIVORS);
}

FRESH_TEST(holes_are_used_again_and_hold_zeros, .each = "none 5", .before_exec = choose_pauses)
{
    leave_survivors();
    GC_gcollect_and_unmap();
    assert_at_most(process_resident_bytes(), SURVIVORS * (size_t)getpagesize() + 12 * MIB);
    assert_int_equal(take_up_to(40 * MIB, 32), 40 * MIB);
    GC_gcollect();
    check_list(roots[0], SURVIVORS);
}

FRESH_TEST(they_come_with_time_under_light_traffic, .under = "ROOST_PURGE_MS=100")
{
    size_t goal = SURVIVORS * (size_t)getpagesize() + 12 * MIB;
    leave_survivors();
    GC_gcollect();
    for (int i = 0; i < 10000 && process_resident_bytes() > goal; i++) {
        assert_non_null(GC_malloc(200));
        usleep(2000);
    }
    assert_at_most(process_resident_bytes(), goal);
    check_list(roots[0], SURVIVORS);
}
