/* What other parts of the collector, or the program's surroundings, may do between two slices. */
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/gc/caterpillar/aging.h"

#include "gc/libgc/abi.h"

enum { TOKENS = 8192, STRIDE = 8, FEW_DESCRIPTORS = 64 };

static void *volatile held[TOKENS];
static GC_hidden_pointer *weak_links;

static void make_tokens_with_weak_links(void)
{
    weak_links = GC_malloc_atomic(TOKENS * sizeof *weak_links);
    for (size_t i = 0; i < TOKENS; i++) {
        held[i] = token_new(i);
        weak_links[i] = GC_HIDE_POINTER(held[i]);
        GC_register_long_link((void **)&weak_links[i], held[i]);
    }
}

/* With no time to spare, each pause does the least that it can. */
static void age_tokens_in_the_shortest_slices(void)
{
    GC_set_time_limit(0);
    GC_enable_incremental();
    apart(make_tokens_with_weak_links);
    GC_gcollect();
}

static void step_through_whole_heap_marks(void (*between_pauses)(void))
{
    for (uint64_t end = stats().whole_heap_marks + 2; stats().whole_heap_marks < end;) {
        GC_disable();
        apart(between_pauses);
        GC_enable();
        GC_start_incremental_collection();
    }
}

/* ---- Blocks that carry their finalizer */

typedef struct {
    void *token;
    size_t number;
} wrapper;

static size_t unwrapped, unwrapped_too_late;

static void unwrap(void *object, void *unused)
{
    (void)unused;
    const wrapper *dead = object;
    unwrapped++;
    if (weak_links[dead->number])
        held[dead->number] = dead->token;
    else
        unwrapped_too_late++;
}

static void wrap_tokens(void)
{
    static const struct GC_finalizer_closure closure = {unwrap, NULL};
    for (size_t i = 0; i < TOKENS; i++) {
        if (held[i])
            *(wrapper *)GC_finalized_malloc(sizeof(wrapper), &closure) = (wrapper){held[i], i};
        held[i] = NULL;
    }
}

FRESH_TEST(a_block_that_dies_young_keeps_old_ones_for_its_finalizer)
{
    age_tokens_in_the_shortest_slices();
    step_through_whole_heap_marks(wrap_tokens);
    assert_at_least(unwrapped, TOKENS);
    assert_int_equal(unwrapped_too_late, 0);
}

/* ---- A client's own weak table */

static GC_hidden_pointer table[TOKENS];
static size_t dropped;

static void drop_the_unmarked(GC_EventType event)
{
    for (size_t i = 0; event == GC_EVENT_MARK_END && i < TOKENS; i++) {
        if (table[i] && !GC_is_marked(GC_REVEAL_POINTER(table[i]))) {
            table[i] = 0;
            dropped++;
        }
    }
}

static void assert_table_has_no_dead_token(void)
{
    for (size_t i = 0; i < TOKENS; i++)
        assert_true(!table[i] || weak_links[i]);
}

FRESH_TEST(a_dead_block_reads_as_unmarked_before_it_is_swept)
{
    age_tokens_in_the_shortest_slices();
    memcpy(table, weak_links, sizeof table);
    for (size_t i = 0; i < TOKENS; i += 2)
        held[i] = NULL;
    GC_set_on_collection_event(drop_the_unmarked);
    step_through_whole_heap_marks(assert_table_has_no_dead_token);
    assert_in_range(dropped, TOKENS / 4, TOKENS / 2);
}

/* ---- The surroundings */

static void **volatile array;

static void store_tokens(void)
{
    GC_disable();
    for (size_t i = 0; i < TOKENS; i++)
        array[i * STRIDE] = token_new(i);
    GC_enable();
}

static void assert_tokens_last(void)
{
    outlast_collections(3);
    for (size_t i = 0; i < TOKENS; i++)
        assert_true(token_is_intact(array[i * STRIDE], i));
}

/* Slices are measured in time, and unoptimised code reads a sixteenth as much in one. */
#ifdef __OPTIMIZE__
enum { SWEPT_BYTES = 32 * MIB };
#else
enum { SWEPT_BYTES = 2 * MIB };
#endif
enum { MOST_PAUSES = 1500 };

/* Each pause finds far more written to than a slice can read: the same cards, or others in turn. */
FRESH_TEST(a_mark_ends_however_much_is_written, .each = "1 2 16", .under = SHORT_PAUSES)
{
    size_t length = SWEPT_BYTES / sizeof *array;
    size_t parts = variant_size(variant);
    size_t step = (size_t)getpagesize() / sizeof *array;
    GC_gcollect();
    array = old_array_new(length);
    uint64_t end = stats().whole_heap_marks + 2;
    for (size_t pause = 0; stats().whole_heap_marks < end; pause++) {
        assert_at_most(pause, MOST_PAUSES);
        for (size_t i = 0; i < length / parts; i += step)
            array[pause % parts * (length / parts) + i] = array;
        GC_start_incremental_collection();
    }
}

/* Gives true in the child. The parent goes on once that has succeeded. */
static bool fork_and_wait(void)
{
    pid_t child = fork();
    int status = 0;
    assert_true(child == 0 || waitpid(child, &status, 0) == child);
    assert_int_equal(status, 0);
    return child == 0;
}

/* The first process of every namespace has the id 1. */
FRESH_TEST(a_child_with_its_parents_id_hides_no_store_from_it, .under = SHORT_PAUSES)
{
    if (unshare(CLONE_NEWUSER | CLONE_NEWPID) != 0)
        fresh_skip("no namespaces");
    if (!fork_and_wait())
        return;
    array = old_array_new((size_t)TOKENS * STRIDE);
    apart(store_tokens);
    assert_int_equal(unshare(CLONE_NEWPID), 0);
    if (fork_and_wait()) {
        assert_int_equal(getpid(), 1);
        GC_start_incremental_collection();
        _exit(0);
    }
    assert_tokens_last();
    _exit(0);
}

FRESH_TEST(short_pauses_come_back_once_there_are_descriptors, .each = "0 1", .under = SHORT_PAUSES)
{
    array = old_array_new((size_t)TOKENS * STRIDE);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){FEW_DESCRIPTORS, FEW_DESCRIPTORS}),
                     0);
    int last = -1;
    for (int file; (file = dup(STDERR_FILENO)) >= 0;)
        last = file;
    for (size_t spare = variant_size(variant); spare > 0; spare--)
        close(last--);
    apart(store_tokens);
    bool in_child = fork_and_wait(); /* which has to open a tracker of its own */
    assert_tokens_last();
    while (last > FEW_DESCRIPTORS / 2)
        close(last--);
    outlast_collections(2);
    uint64_t before = whole_collections();
    apart(store_tokens);
    assert_tokens_last();
    assert_int_equal(whole_collections(), before);
    if (in_child)
        _exit(0);
}

/* ---- Blocks from malloc that cannot, or should not, be read */

FRESH_TEST(the_check_reads_no_protected_block,
           .under = SHORT_PAUSES " ROOST_GC=collect ROOST_PAUSE_CHECK=on")
{
    size_t guard = (size_t)getpagesize();
    array = aligned_alloc(guard, MIB);
    array[0] = token_new(0);
    assert_int_equal(mprotect(array, guard, PROT_NONE), 0);
    outlast_collections(5);
    assert_int_equal(mprotect(array, guard, PROT_READ), 0);
    assert_true(token_is_intact(array[0], 0));
}

enum { FAR_PLACES = 16 };

static size_t stored_far;

static void **far_place(size_t index)
{
    return &array[index * (GIB / FAR_PLACES) / sizeof *array];
}

static void store_one_far_off(void)
{
    if (stored_far < FAR_PLACES) {
        *far_place(stored_far) = token_new(stored_far);
        stored_far++;
    }
}

FRESH_TEST(a_huge_block_is_read_only_where_it_was_touched, .each = "young old",
           .under = SHORT_PAUSES " ROOST_GC=collect")
{
    array = malloc(GIB);
    assert_non_null(array);
    size_t faults = process_page_faults();
    if (variant_is(variant, "old"))
        outlast_collections(3);
    while (stored_far < FAR_PLACES)
        step_through_whole_heap_marks(store_one_far_off);
    outlast_collections(2);
    GC_gcollect();
    outlast_collections(2);
    assert_at_most(process_page_faults() - faults, GIB / (size_t)getpagesize() / 4);
    for (size_t i = 0; i < FAR_PLACES; i++)
        assert_true(token_is_intact(*far_place(i), i));
}
