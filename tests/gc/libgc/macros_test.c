/* The upper-case macros, the options of GC_INIT, and the pthread redirects. */
#define GC_FREE_SPACE_DIVISOR 5
#define GC_INITIAL_HEAP_SIZE  (8 << 20)
#define GC_MAXIMUM_HEAP_SIZE  (64 << 20)
#define GC_MAX_RETRIES        2
#define GC_IGNORE_WARN
#include <gc.h>
#include <gc/gc_typed.h>

#include "tests/gc/support/fates.h"

FRESH_TEST(init_applies_the_options_that_are_defined, .before_init = true)
{
    GC_INIT();
    assert_int_equal(GC_get_free_space_divisor(), GC_FREE_SPACE_DIVISOR);
    assert_int_equal(GC_get_max_retries(), GC_MAX_RETRIES);
    assert_true(GC_get_heap_size() >= GC_INITIAL_HEAP_SIZE);
    assert_null(GC_MALLOC_ATOMIC(2 * (size_t)GC_MAXIMUM_HEAP_SIZE));
}

typedef struct cell {
    void *number;
    void *next;
} cell;

static void *typed_cell(void)
{
    GC_word layout[GC_BITMAP_SIZE(cell)] = {0};
    GC_set_bit(layout, GC_WORD_OFFSET(cell, next));
    assert_int_equal(GC_get_bit(layout, 0), 0);
    assert_int_equal(GC_get_bit(layout, 1), 1);
    return GC_MALLOC_EXPLICITLY_TYPED(sizeof(cell), GC_make_descriptor(layout, GC_WORD_LEN(cell)));
}

FRESH_TEST(the_typed_macros_describe_a_struct)
{
    fill_holders(typed_cell, GC_WORD_LEN(cell), "-P");
    check_fates();
}

FRESH_TEST(the_new_macros_choose_the_kind)
{
    for (size_t i = 0; i < BATCH; i++) {
        cell *plain = roots[i] = GC_NEW(cell);
        cell *atomic = GC_NEW_ATOMIC(cell);
        assert_ptr_equal(GC_base(plain), plain);
        GC_PTR_STORE(&plain->next, atomic);
        GC_PTR_STORE_AND_DIRTY(&plain->number, survivor());
        atomic->next = victim();
        GC_PTR_STORE_AND_DIRTY(&GC_NEW_UNCOLLECTABLE(cell)->next, survivor());
    }
    check_fates();
}

static void *exit_with_registration(void *unused)
{
    pthread_exit(GC_thread_is_registered() ? roots : unused);
}

FRESH_TEST(pthread_calls_are_redirected)
{
    pthread_t thread;
    void *result = NULL;
    assert_int_equal(pthread_create(&thread, NULL, exit_with_registration, NULL), 0);
    assert_int_equal(pthread_join(thread, &result), 0);
    assert_ptr_equal(result, roots);
}
