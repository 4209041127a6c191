/* Batches of objects that the client keeps on free lists of its own, and gc_inline.h on top. */
#include "tests/gc/support/stage.h"

#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <string.h>

enum { LISTS = 16, CELLS = 200000 };

static size_t check_batch(void **batch, size_t size, int kind)
{
    size_t count = 0;
    for (; batch; batch = GC_NEXT(batch), count++) {
        size_t actual = 0;
        assert_ptr_equal(GC_base(batch), batch);
        assert_int_equal(GC_get_kind_and_size(batch, &actual), kind);
        assert_true(actual >= size);
        if (kind != GC_I_PTRFREE)
            assert_true(all_bytes_are(batch + 1, 0, size - sizeof *batch));
    }
    assert_true(count > 0);
    return count;
}

FRESH_TEST(malloc_many_gives_objects_that_are_zero_but_for_the_link)
{
    for (size_t size = 8; size < 20000; size += 8 + size / 64 * 8) {
        churn(64 << 10, size);
        check_batch(GC_malloc_many(size), size, GC_I_NORMAL);
    }
}

FRESH_TEST(malloc_many_adds_the_extra_byte)
{
    for (char *object = GC_malloc_many(32); object; object = GC_NEXT(object))
        assert_ptr_equal(GC_base(object + 32), object);
}

FRESH_TEST(generic_malloc_many_serves_each_kind_and_size)
{
    int own_kind = (int)GC_new_kind(GC_new_free_list(), GC_DS_LENGTH, 1, 1);
    int kinds[] = {GC_I_PTRFREE, GC_I_NORMAL, own_kind};
    GC_disable(); /* nothing would trace a pointer-free list */
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        for (size_t size = GC_GRANULE_BYTES; size <= 512; size += GC_GRANULE_BYTES) {
            GC_generic_malloc_many(size, kinds[i], &roots[0]);
            check_batch(roots[0], size, kinds[i]);
        }
}

FRESH_TEST(a_held_list_outlasts_collections_and_is_not_handed_out_again)
{
    size_t lengths[BATCH];
    for (size_t i = 0; i < BATCH; i++) {
        roots[i] = GC_malloc_many(SPECIMEN_BYTES);
        lengths[i] = check_batch(roots[i], SPECIMEN_BYTES, GC_I_NORMAL);
    }
    collect();
    churn(16 * MIB, SPECIMEN_BYTES);
    for (size_t i = 0; i < BATCH; i++)
        assert_int_equal(check_batch(roots[i], SPECIMEN_BYTES, GC_I_NORMAL), lengths[i]);
}

FRESH_TEST(batches_count_as_allocation_and_dropped_ones_are_reclaimed)
{
    size_t total = 0;
    while (total < 128 * MIB)
        for (void *object = GC_malloc_many(120); object; object = GC_NEXT(object))
            total += 120;
    assert_true(GC_get_total_bytes() >= total / 2);
    assert_in_range(GC_get_heap_size(), 1, 48 * MIB);
}

/* Guile's arrangement: the lists hang from an object whose mark procedure walks the pointer-free
 * ones, since the collector does not follow their links. */
static struct GC_ms_entry *mark_lists(GC_word *lists, struct GC_ms_entry *top,
                                      struct GC_ms_entry *limit, GC_word environment)
{
    (void)environment;
    for (size_t i = 1; i <= LISTS; i++)
        for (void *object = (void *)lists[i]; object; object = GC_NEXT(object))
            top = GC_mark_and_push(object, top, limit, NULL);
    return top;
}

FRESH_TEST(pointer_free_lists_last_when_a_mark_procedure_walks_them, .before_init = true)
{
    GC_set_all_interior_pointers(0);
    GC_INIT();
    unsigned kind = GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark_lists), 0), 0, 1);
    void **lists = roots[0] = GC_generic_malloc((LISTS + 1) * sizeof *lists, (int)kind);
    for (size_t step = 0; step < CELLS; step++) {
        size_t granules = 1 + step % LISTS;
        size_t size = granules * GC_GRANULE_BYTES;
        if (!lists[granules])
            GC_generic_malloc_many(size, GC_I_PTRFREE, &lists[granules]);
        void *object = lists[granules];
        lists[granules] = GC_NEXT(object);
        assert_true(GC_size(object) >= size);
        /* If a listed object were handed out twice, one of these would break its link. */
        memset(object, 0xff, size);
        roots[1] = memset(GC_malloc_atomic(size), 0xff, size);
        if (step % 10007 == 0)
            GC_gcollect();
    }
}

static void cons_a_long_list(void)
{
    void *tiny_lists[GC_TINY_FREELISTS] = {0};
    node *list = NULL;
    for (size_t i = 0; i < CELLS; i++) {
        void *dropped;
        GC_CONS(list, list, i, tiny_lists);
        GC_CONS(dropped, NULL, NULL, tiny_lists);
    }
    GC_gcollect();
    check_list(list, CELLS);
}

FRESH_TEST(inline_cons_builds_lists_in_several_threads, .before_init = true)
{
    GC_set_all_interior_pointers(0);
    GC_INIT();
    pthread_t first = start_thread(cons_a_long_list);
    pthread_t second = start_thread(cons_a_long_list);
    cons_a_long_list();
    join_thread(first);
    join_thread(second);
}

FRESH_TEST(inline_words_are_zeroed_and_scanned_at_every_size, .before_init = true)
{
    GC_set_all_interior_pointers(0);
    GC_INIT();
    void *tiny_lists[GC_TINY_FREELISTS] = {0};
    for (size_t words = 1; words <= BATCH; words++) {
        void **object;
        GC_MALLOC_WORDS(object, words, tiny_lists);
        assert_true(all_bytes_are(object, 0, words * sizeof *object));
        object[words - 1] = survivor();
        roots[words - 1] = object;
    }
    check_fates();
}

FRESH_TEST(inline_atomic_words_are_not_scanned)
{
    void *tiny_lists[GC_TINY_FREELISTS] = {0};
    GC_disable();
    for (size_t i = 0; i < BATCH; i++) {
        GC_MALLOC_ATOMIC_WORDS(roots[i], 4, tiny_lists);
        *(void **)roots[i] = victim();
    }
    GC_enable();
    check_fates();
}

FRESH_TEST(malloc_kind_gives_the_kind_asked_for)
{
    for (int kind = GC_I_PTRFREE; kind <= GC_I_NORMAL; kind++) {
        assert_int_equal(GC_get_kind_and_size(GC_malloc_kind(24, kind), NULL), kind);
        assert_int_equal(GC_get_kind_and_size(GC_malloc_kind_global(MIB, kind), NULL), kind);
    }
    assert_int_equal(GC_get_kind_and_size(GC_malloc_atomic(8), NULL), GC_I_PTRFREE);
    assert_int_equal(GC_get_kind_and_size(GC_malloc(8), NULL), GC_I_NORMAL);
}
