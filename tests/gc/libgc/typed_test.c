/* Objects with a declared layout: explicitly typed ones, and gcj's, which point to their type. */
#include "tests/gc/support/fates.h"

#include <gc/gc_gcj.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <string.h>

enum { LONGEST = 150, GCJ_WORDS = 4 };

static struct {
    GC_descr descriptor;
    size_t bytes;
    size_t count;
} type;

static void define_type(const char *layout, size_t words)
{
    GC_word bitmap[LONGEST / GC_WORDSZ + 1] = {0};
    for (size_t i = 0; i < words; i++)
        if (layout[i % strlen(layout)] == 'P')
            GC_set_bit(bitmap, i);
    type.descriptor = GC_make_descriptor(bitmap, words);
    type.bytes = words * sizeof(GC_word);
}

static void *zeroed(void *object, size_t size)
{
    assert_true(all_bytes_are(object, 0, size));
    return object;
}

static void *typed_object(void)
{
    return zeroed(GC_malloc_explicitly_typed(type.bytes, type.descriptor), type.bytes);
}

static void *off_page_object(void)
{
    return GC_malloc_explicitly_typed_ignore_off_page(MIB / 16, type.descriptor);
}

static void *typed_array(void)
{
    void *array = GC_calloc_explicitly_typed(type.count, type.bytes, type.descriptor);
    return zeroed(array, type.count * type.bytes);
}

static void check_type(void *(*make)(void), const char *layout, size_t words, size_t count)
{
    define_type(layout, words);
    type.count = count;
    fill_holders(make, words * count, layout);
    check_fates();
}

FRESH_TEST(only_the_declared_words_are_scanned)
{
    check_type(typed_object, "-P-P", 4, 1);
    wipe(roots);
    check_all_die();
}

FRESH_TEST(a_type_may_have_no_pointer)
{
    check_type(typed_object, "-", 3, 1);
}

FRESH_TEST(a_type_may_be_all_pointers)
{
    check_type(typed_object, "P", 6, 1);
}

FRESH_TEST(a_layout_may_be_longer_than_one_word_of_bits)
{
    check_type(typed_object, "P-.....", LONGEST, 1);
}

FRESH_TEST(words_beyond_the_layout_are_not_scanned)
{
    define_type("-P", 2);
    fill_holders(off_page_object, 4, "-P--");
    check_fates();
}

FRESH_TEST(a_short_array_repeats_the_layout)
{
    check_type(typed_array, "P--", 3, 4);
}

FRESH_TEST(a_long_array_repeats_the_layout)
{
    check_type(typed_array, "-.P", 3, 201);
}

FRESH_TEST(an_array_repeats_a_long_layout)
{
    check_type(typed_array, "P-........", LONGEST, 3);
}

FRESH_TEST(an_array_whose_size_overflows_is_refused, .may_print = true)
{
    static volatile size_t too_many = SIZE_MAX / 16 + 2;
    define_type("P-", 2);
    assert_null(GC_calloc_explicitly_typed(too_many, type.bytes, type.descriptor));
}

/* A gcj type has its descriptor in its second word. */
static GC_word vtable[2];

static struct GC_ms_entry *mark_last_word(GC_word *block, struct GC_ms_entry *top,
                                          struct GC_ms_entry *limit, GC_word has_debug_header)
{
    void **object = has_debug_header ? GC_USR_PTR_FROM_BASE(block) : (void *)block;
    return GC_MARK_AND_PUSH(object[GCJ_WORDS - 1], top, limit, NULL);
}

static void *with_vtable(void *object, int kind)
{
    assert_ptr_equal(*(void **)object, vtable);
    assert_int_equal(GC_get_kind_and_size(GC_base(object), NULL), kind);
    zeroed((void **)object + 1, (GCJ_WORDS - 1) * sizeof(void *));
    return object;
}

static void *gcj_object(void)
{
    return with_vtable(GC_gcj_malloc(GCJ_WORDS * sizeof(void *), vtable), GC_gcj_kind);
}

static void *gcj_off_page_object(void)
{
    return with_vtable(GC_gcj_malloc_ignore_off_page(MIB / 16, vtable), GC_gcj_kind);
}

static void *gcj_debug_object(void)
{
    void *object = GC_debug_gcj_malloc(GCJ_WORDS * sizeof(void *), vtable, GC_EXTRAS);
    return with_vtable(object, GC_gcj_debug_kind);
}

static void check_gcj(void *(*make)(void), GC_word descriptor, const char *layout)
{
    GC_init_gcj_malloc(GC_GCJ_RESERVED_MARK_PROC_INDEX, (void *)mark_last_word);
    vtable[1] = descriptor;
    fill_holders(make, GCJ_WORDS, layout);
    check_fates();
}

FRESH_TEST(a_gcj_object_is_scanned_as_its_vtable_says)
{
    check_gcj(gcj_object, (GC_word)1 << 61 | GC_DS_BITMAP, ".-P-");
}

FRESH_TEST(a_large_gcj_object_is_scanned_as_its_vtable_says)
{
    check_gcj(gcj_off_page_object, 2 * sizeof(void *) | GC_DS_LENGTH, ".P--");
}

FRESH_TEST(a_vtable_may_name_the_reserved_mark_procedure)
{
    check_gcj(gcj_object, GC_MAKE_PROC(GC_GCJ_RESERVED_MARK_PROC_INDEX, 0), ".--P");
}

FRESH_TEST(a_checked_gcj_object_always_goes_to_the_mark_procedure)
{
    check_gcj(gcj_debug_object, GC_DS_LENGTH, ".--P");
}

FRESH_TEST(gcj_layouts_can_be_ignored, .under = "GC_IGNORE_GCJ_INFO=1")
{
    check_gcj(gcj_object, GC_DS_LENGTH, ".PPP");
}
