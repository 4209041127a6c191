/* Running out of memory: the client's function is called, and nothing is lost. */
#include "tests/gc/support/stage.h"

#include <errno.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <string.h>
#include <sys/resource.h>

enum { LIMIT = 32 * MIB, LINK_BYTES = 1000 };

static struct {
    size_t calls;
    size_t size;
    jmp_buf escape;
} shortage;

static void *note_shortage(size_t size)
{
    shortage.calls++;
    shortage.size = size;
    return NULL;
}

static void limit_heap(GC_oom_func handler)
{
    GC_set_max_heap_size(LIMIT);
    GC_set_oom_fn(handler);
    assert_ptr_equal(GC_get_oom_fn(), handler);
}

/* Grows a list in roots[0] until there is no room, and gives its length. */
static size_t exhaust(void)
{
    size_t length = 0;
    for (node *head; (head = GC_malloc(LINK_BYTES)); roots[0] = head)
        *head = (node){roots[0], length++};
    return length;
}

/* Cuts every link, so that a stale pointer keeps one node and not the rest. */
static void release(void)
{
    while (roots[0]) {
        node *head = roots[0];
        roots[0] = head->next;
        head->next = NULL;
    }
}

static void check_exhaustion_and_recovery(size_t at_least, size_t at_most)
{
    for (size_t round = 1; round <= 2; round++) {
        size_t length = exhaust();
        assert_int_equal(shortage.calls, round);
        assert_true(shortage.size >= LINK_BYTES);
        assert_in_range(length * LINK_BYTES, at_least, at_most);
        check_list(roots[0], length);
        release();
        GC_gcollect();
    }
}

FRESH_TEST(at_the_heap_limit_the_handler_is_called_and_nothing_is_lost, .may_print = true)
{
    limit_heap(note_shortage);
    check_exhaustion_and_recovery(LIMIT / 2, LIMIT);
}

static void limit_address_space(const char *variant)
{
    (void)variant;
    setrlimit(RLIMIT_AS, &(struct rlimit){256 * MIB, 256 * MIB});
}

FRESH_TEST(when_the_system_refuses_memory_the_handler_is_called_and_nothing_is_lost,
           .before_exec = limit_address_space, .may_print = true)
{
    GC_oom_fn = note_shortage;
    check_exhaustion_and_recovery(64 * MIB, 256 * MIB);
}

FRESH_TEST(garbage_alone_never_exhausts_a_limited_heap, .may_print = true)
{
    limit_heap(note_shortage);
    GC_set_max_retries(2);
    roots[0] = new_list(LIMIT / 128);
    churn(4 * (size_t)LIMIT, 500);
    churn(4 * (size_t)LIMIT, MIB / 4);
    assert_int_equal(shortage.calls, 0);
    assert_in_range(GC_get_heap_size(), 1, LIMIT);
}

FRESH_TEST(every_allocator_takes_an_impossible_size_to_the_handler, .may_print = true)
{
    void *(*allocators[])(size_t) = {GC_malloc,
                                     GC_malloc_atomic,
                                     GC_malloc_uncollectable,
                                     GC_malloc_atomic_uncollectable,
                                     GC_malloc_ignore_off_page,
                                     GC_malloc_atomic_ignore_off_page,
                                     GC_debug_malloc_replacement};
    static volatile size_t sizes[] = {SIZE_MAX, SIZE_MAX - 15, SIZE_MAX / 2, 2 * (size_t)LIMIT};
    limit_heap(note_shortage);
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        for (size_t j = 0; j < sizeof allocators / sizeof *allocators; j++) {
            shortage.calls = 0;
            assert_null(allocators[j](sizes[i]));
            assert_int_equal(shortage.calls, 1);
        }
        assert_null(GC_malloc_explicitly_typed(sizes[i], GC_make_descriptor(&(GC_word){1}, 1)));
        assert_null(GC_memalign(64, sizes[i]));
        assert_int_equal(GC_posix_memalign(&roots[0], 64, sizes[i]), ENOMEM);
    }
}

FRESH_TEST(a_failed_realloc_leaves_the_object_alone, .may_print = true)
{
    limit_heap(note_shortage);
    void *block = memset(GC_malloc(100), 0x33, 100);
    assert_null(GC_realloc(block, 2 * (size_t)LIMIT));
    assert_int_equal(shortage.calls, 1);
    churn(MIB, 100);
    assert_true(all_bytes_are(block, 0x33, 100));
}

FRESH_TEST(a_batch_that_cannot_be_had_is_an_empty_list, .may_print = true)
{
    limit_heap(note_shortage);
    size_t length = exhaust();
    size_t held = 1;
    do
        GC_generic_malloc_many(256, GC_I_NORMAL, &roots[held]);
    while (roots[held] && ++held < BATCH);
    assert_true(held < BATCH);
    check_list(roots[0], length);
}

/* As ECL does: collect, raise the limit and allocate, all from inside the handler. */
static void *raise_limit(size_t size)
{
    note_shortage(size);
    GC_gcollect();
    GC_set_max_heap_size(4 * (size_t)LIMIT);
    return roots[1] = GC_malloc(size);
}

FRESH_TEST(the_handler_may_use_the_collector_and_its_result_is_returned, .may_print = true)
{
    limit_heap(raise_limit);
    roots[0] = GC_malloc(2 * (size_t)LIMIT);
    assert_int_equal(shortage.calls, 1);
    assert_non_null(roots[0]);
    assert_ptr_equal(((void *volatile *)roots)[0], ((void *volatile *)roots)[1]);
}

static void *jump_away(size_t size)
{
    note_shortage(size);
    longjmp(shortage.escape, 1);
}

FRESH_TEST(the_handler_may_jump_away_as_in_guile, .may_print = true)
{
    limit_heap(jump_away);
    if (!setjmp(shortage.escape))
        exhaust();
    assert_int_equal(shortage.calls, 1);
    release();
    GC_gcollect_and_unmap();
    check_thread_keeps_survivors(hold_and_park);
}

FRESH_TEST(expanding_past_the_limit_fails)
{
    limit_heap(note_shortage);
    assert_int_equal(GC_expand_hp(2 * (size_t)LIMIT), 0);
    assert_int_equal(GC_expand_hp(LIMIT / 4), 1);
}
