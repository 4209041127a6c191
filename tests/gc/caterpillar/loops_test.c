/* The bound on a loop, and the order in which major collections take loops. The pages here are only
 * descriptors. */
#include "gc/caterpillar/loops.h"

#include "gc/caterpillar/schedule.h"
#include "gc/heap/kind.h"
#include "tests/support/fresh.h"

#define PAGE_BYTES CHUNK_SIZE
#define SMALL_LOOP MIB

enum { MOST_PAGES = 4096, PAGES_IN_SMALL_LOOP = SMALL_LOOP / PAGE_BYTES, LOOPS = 8 };

static page pages[MOST_PAGES];
static size_t page_count;

/* Gives the loop that a new, full page joins. */
static unsigned promote_page(void)
{
    page *p = &pages[page_count++];
    p->bytes = PAGE_BYTES;
    p->kind = KIND_NORMAL;
    assert_true(loops_admit(p));
    loops_set_live(p, PAGE_BYTES);
    return chunk_of(p)->loop;
}

/* ---- The bound */

FRESH_TEST(a_loop_is_filled_to_its_bound_before_the_next_is_begun)
{
    for (size_t i = 0; i < (size_t)LOOPS * PAGES_IN_SMALL_LOOP; i++)
        assert_int_equal(promote_page(), i / PAGES_IN_SMALL_LOOP);
}

/* The page that reaches the bound may cross it. */
static void grow_within_bounds(size_t most_loops)
{
    size_t bytes[LOOPS_MAX] = {0};
    while (page_count < MOST_PAGES) {
        size_t share = page_count * PAGE_BYTES / most_loops;
        unsigned joined = promote_page();
        assert_at_most(joined, most_loops - 1);
        assert_at_most(bytes[joined], max_size(share + share / 4, SMALL_LOOP) - 1);
        bytes[joined] += PAGE_BYTES;
    }
    assert_int_equal(old.loop_count, most_loops);
}

FRESH_TEST(no_loop_outgrows_its_share_of_a_large_heap_by_over_a_quarter)
{
    grow_within_bounds(32);
}

FRESH_TEST(a_setting_gives_the_number_of_loops, .under = "ROOST_LOOPS=5")
{
    grow_within_bounds(5);
}

FRESH_TEST(there_are_no_more_loops_than_a_summary_has_bits, .under = "ROOST_LOOPS=1000")
{
    grow_within_bounds(8 * sizeof(loop_set));
}

/* ---- The queue */

#define LOOP(number) ((loop_set)1 << (number))

/* They are numbered by age. */
static void fill_loops(void)
{
    while (page_count < (size_t)LOOPS * PAGES_IN_SMALL_LOOP)
        promote_page();
    schedule_after_whole();
}

/* The queue goes round once while three quarters of its size is promoted. */
static loop_set condemned_after_paying_for(size_t bytes)
{
    schedule_after_minor(&(minor_figures){.promoted = bytes / 4 * 3});
    loop_set condemned = schedule_choose_loops();
    if (condemned)
        schedule_after_major(0, bytes);
    return condemned;
}

FRESH_TEST(the_oldest_loop_is_condemned_first_and_then_waits_for_all_the_others)
{
    fill_loops();
    for (unsigned turn = 0; turn < 3 * LOOPS; turn++)
        assert_int_equal(condemned_after_paying_for(SMALL_LOOP), LOOP(turn % LOOPS));
}

FRESH_TEST(loops_that_are_condemned_together_go_to_the_back_in_order)
{
    fill_loops();
    assert_int_equal(condemned_after_paying_for(3 * SMALL_LOOP), LOOP(0) | LOOP(1) | LOOP(2));
    assert_int_equal(condemned_after_paying_for(3 * SMALL_LOOP), LOOP(3) | LOOP(4) | LOOP(5));
    assert_int_equal(condemned_after_paying_for(3 * SMALL_LOOP), LOOP(6) | LOOP(7) | LOOP(0));
    assert_int_equal(condemned_after_paying_for(SMALL_LOOP), LOOP(1));
}

FRESH_TEST(no_loop_is_condemned_before_promotion_has_paid_for_it)
{
    fill_loops();
    assert_int_equal(condemned_after_paying_for(SMALL_LOOP / 2), 0);
    assert_int_equal(condemned_after_paying_for(SMALL_LOOP / 2), LOOP(0));
    assert_int_equal(condemned_after_paying_for(0), 0);
}

FRESH_TEST(a_new_loop_queues_behind_the_survivors)
{
    fill_loops();
    assert_int_equal(condemned_after_paying_for(SMALL_LOOP), LOOP(0));
    for (size_t i = 0; i < PAGES_IN_SMALL_LOOP; i++)
        assert_int_equal(promote_page(), LOOPS);
    for (unsigned turn = 1; turn <= LOOPS; turn++)
        assert_int_equal(condemned_after_paying_for(SMALL_LOOP), LOOP(turn % LOOPS));
    assert_int_equal(condemned_after_paying_for(SMALL_LOOP), LOOP(LOOPS));
}

FRESH_TEST(promoted_pages_fill_the_room_in_the_loop_at_the_back)
{
    fill_loops();
    assert_int_equal(condemned_after_paying_for(2 * SMALL_LOOP), LOOP(0) | LOOP(1));
    for (size_t i = 0; i < page_count; i += PAGES_IN_SMALL_LOOP)
        chunk_of(&pages[i])->page = NULL; /* as when it is released */
    loops_tidy();
    assert_int_equal(promote_page(), 1);
}
