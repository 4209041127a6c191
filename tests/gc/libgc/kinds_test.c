/* Client-defined kinds: the four forms of descriptor, and mark procedures. */
#include "tests/gc/support/stage.h"

#include <gc/gc_mark.h>
#include <stdatomic.h>

enum { WORDS = 6, ENVIRONMENT = 5, WIDE = 100000 };

#define WORD_BIT(i) ((GC_word)1 << (63 - (i)))

static int kind;

static void define_kind(GC_word descriptor, int add_size)
{
    kind = (int)GC_new_kind(GC_new_free_list(), descriptor, add_size, 1);
}

static void define_kind_marked_by(GC_mark_proc procedure)
{
    define_kind(GC_MAKE_PROC(GC_new_proc(procedure), ENVIRONMENT), 0);
}

static void *holder(void)
{
    void *object = GC_generic_malloc(WORDS * sizeof(void *), kind);
    assert_true(all_bytes_are(object, 0, WORDS * sizeof(void *)));
    return object;
}

static void check_layout(void *(*make)(void), const char *layout)
{
    fill_holders(make, WORDS, layout);
    check_fates();
}

FRESH_TEST(a_length_descriptor_scans_a_prefix)
{
    define_kind(2 * sizeof(void *) | GC_DS_LENGTH, 0);
    check_layout(holder, "PP----");
}

FRESH_TEST(a_length_descriptor_can_grow_with_the_object)
{
    define_kind(GC_DS_LENGTH, 1);
    void **large = GC_generic_malloc_ignore_off_page(MIB, kind);
    fill(large + MIB / sizeof *large - BATCH, survivor);
    check_layout(holder, "P");
    GC_reachable_here(large);
}

FRESH_TEST(a_zero_length_descriptor_scans_nothing)
{
    define_kind(GC_DS_LENGTH, 0);
    check_layout(holder, "-");
}

FRESH_TEST(a_bitmap_descriptor_starts_at_the_top_bit)
{
    define_kind(WORD_BIT(0) | WORD_BIT(3) | WORD_BIT(4) | GC_DS_BITMAP, 0);
    check_layout(holder, "P--PP-");
}

static struct GC_ms_entry *mark_third_word(GC_word *object, struct GC_ms_entry *top,
                                           struct GC_ms_entry *limit, GC_word environment)
{
    assert_int_equal(environment, ENVIRONMENT);
    assert_ptr_equal(GC_base(object), object);
    assert_non_null(top); /* Guile takes NULL to mean that it is not marking */
    return GC_MARK_AND_PUSH((void *)object[2], top, limit, (void **)&object[2]);
}

FRESH_TEST(a_mark_procedure_chooses_the_pointers)
{
    define_kind_marked_by(mark_third_word);
    check_layout(holder, "--P---");
    wipe(roots);
    check_all_die();
}

static GC_word own_descriptor;

static void *self_describing_holder(void)
{
    GC_word *object = holder();
    object[1] = own_descriptor;
    return object;
}

static void check_per_object(GC_word descriptor, const char *layout)
{
    define_kind(sizeof(GC_word) | GC_DS_PER_OBJECT, 0);
    own_descriptor = descriptor;
    check_layout(self_describing_holder, layout);
}

FRESH_TEST(an_object_can_hold_its_own_bitmap)
{
    check_per_object(WORD_BIT(0) | WORD_BIT(5) | GC_DS_BITMAP, "P.---P");
}

FRESH_TEST(an_object_can_hold_its_own_length)
{
    check_per_object(4 * sizeof(void *) | GC_DS_LENGTH, "P.PP--");
}

FRESH_TEST(an_object_can_name_its_own_mark_procedure)
{
    check_per_object(GC_MAKE_PROC(GC_new_proc(mark_third_word), ENVIRONMENT), "-.P---");
}

static void *holder_with_type(void)
{
    static const GC_word type[] = {0, 0, WORD_BIT(1) | WORD_BIT(4) | GC_DS_BITMAP};
    const void **object = holder();
    object[0] = type;
    return object;
}

FRESH_TEST(a_negative_descriptor_is_fetched_through_the_first_word_unless_that_is_null)
{
    define_kind((-2 * sizeof(GC_word) - GC_INDIR_PER_OBJ_BIAS) | GC_DS_PER_OBJECT, 0);
    void *still_untyped = holder();
    check_layout(holder_with_type, ".P--P-");
    GC_reachable_here(still_untyped);
}

/* As Guile marks a VM stack: many pointers, in memory that the collector knows nothing of. */
static GC_hidden_pointer outside[WIDE];

/* NOLINTNEXTLINE(readability-non-const-parameter): the interface fixes the signature */
static struct GC_ms_entry *mark_outside(GC_word *object, struct GC_ms_entry *top,
                                        struct GC_ms_entry *limit, GC_word environment)
{
    (void)environment;
    for (size_t i = 0; i < object[1]; i++)
        top = GC_MARK_AND_PUSH(GC_REVEAL_POINTER(outside[i]), top, limit, NULL);
    return top;
}

FRESH_TEST(one_call_of_a_mark_procedure_may_push_any_number_of_objects)
{
    define_kind_marked_by(mark_outside);
    GC_word *owner = roots[0] = holder();
    while (owner[1] < WIDE) {
        void **parent = GC_malloc(sizeof *parent);
        *parent = survivor();
        outside[owner[1]++] = GC_HIDE_POINTER(parent);
    }
    check_fates();
}

static void *holder_of_junk(void)
{
    void **object = holder();
    char *junk[] = {GC_least_plausible_heap_addr, GC_greatest_plausible_heap_addr, (char *)roots};
    static size_t turn;
    object[2] = junk[turn++ % 3];
    return must_live(object);
}

FRESH_TEST(mark_and_push_ignores_what_is_not_an_object)
{
    define_kind_marked_by(mark_third_word);
    fill(roots, holder_of_junk);
    check_fates();
}

FRESH_TEST(the_plausible_bounds_cover_every_object_as_the_heap_grows)
{
    for (size_t i = 0; i < BATCH; i++) {
        size_t size = (size_t)16 << i % 19;
        roots[i] = GC_malloc_atomic(size);
        assert_true((uintptr_t)roots[i] >= (uintptr_t)GC_least_plausible_heap_addr);
        assert_true((uintptr_t)roots[i] + size - 1 <= (uintptr_t)GC_greatest_plausible_heap_addr);
    }
}

static struct GC_ms_entry *expect_sane_object(GC_word *object, struct GC_ms_entry *top,
                                              struct GC_ms_entry *limit, GC_word environment)
{
    /* In use, with its tag, or free, and then zero after the first word. */
    if (object[1] != ENVIRONMENT)
        assert_true(all_bytes_are(object + 1, 0, (WORDS - 1) * sizeof *object));
    return mark_third_word(object, top, limit, environment);
}

FRESH_TEST(a_stray_pointer_never_shows_a_mark_procedure_the_remains_of_a_freed_object)
{
    define_kind_marked_by(expect_sane_object);
    GC_disable();
    fill(roots, holder);
    for (size_t i = 0; i < BATCH; i++) {
        GC_word *object = roots[i];
        object[1] = i % 2 ? ENVIRONMENT : ~(GC_word)0;
        object[2] = (GC_word)(i % 2 ? survivor() : victim());
        if (i % 2 == 0)
            GC_free(object);
    }
    GC_enable();
    check_fates();
}

static struct {
    pthread_t only_thread;
    atomic_size_t calls;
} unsafe_marker;

static struct GC_ms_entry *mark_in_one_thread(GC_word *object, struct GC_ms_entry *top,
                                              struct GC_ms_entry *limit, GC_word environment)
{
    assert_true(pthread_equal(pthread_self(), unsafe_marker.only_thread));
    unsafe_marker.calls++;
    return mark_third_word(object, top, limit, environment);
}

FRESH_TEST(a_client_without_threads_has_its_mark_procedure_called_by_no_other_thread)
{
    unsafe_marker.only_thread = pthread_self();
    define_kind_marked_by(mark_in_one_thread);
    void **table = roots[0] = GC_malloc(WIDE * sizeof *table);
    for (size_t i = 0; i < WIDE; i++) {
        table[i] = holder();
        ((void **)table[i])[2] = new_list(10);
    }
    GC_gcollect();
    assert_true(unsafe_marker.calls >= WIDE);
}

static void *define_under_the_lock(void *unused)
{
    GC_word descriptor = GC_MAKE_PROC(GC_new_proc_inner(mark_third_word), ENVIRONMENT);
    kind = (int)GC_new_kind_inner(GC_new_free_list_inner(), descriptor, 0, 1);
    return unused;
}

FRESH_TEST(the_inner_forms_define_a_kind_under_the_lock)
{
    GC_call_with_alloc_lock(define_under_the_lock, NULL);
    check_layout(holder, "--P---");
}

FRESH_TEST(new_procedures_avoid_the_reserved_indices)
{
    assert_in_range(GC_new_proc(mark_third_word), GC_RESERVED_MARK_PROCS, GC_MAX_MARK_PROCS - 1);
}

FRESH_TEST(an_object_can_be_cloned_or_resized_in_its_own_kind)
{
    define_kind(GC_DS_LENGTH, 1);
    void *originals[] = {GC_malloc(40), GC_malloc_atomic(40), GC_malloc_uncollectable(40),
                         GC_malloc_atomic_uncollectable(40), holder()};
    for (size_t i = 0; i < sizeof originals / sizeof *originals; i++) {
        size_t size = 0;
        int its_kind = GC_get_kind_and_size(originals[i], &size);
        assert_int_equal(size, GC_size(originals[i]));
        void *clone = GC_generic_or_special_malloc(size, its_kind);
        assert_int_equal(GC_get_kind_and_size(clone, NULL), its_kind);
        assert_int_equal(GC_get_kind_and_size(GC_realloc(clone, 9000), NULL), its_kind);
    }
}

FRESH_TEST(generic_uncollectable_objects_are_roots)
{
    int uncollectable = GC_get_kind_and_size(GC_malloc_uncollectable(8), NULL);
    for (size_t i = 0; i < BATCH; i++)
        *(void **)GC_generic_malloc_uncollectable(8, uncollectable) = survivor();
    check_fates();
}
