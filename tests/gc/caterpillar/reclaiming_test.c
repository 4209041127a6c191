/* Old garbage goes without any whole collection, and the rest of the collector works beside that.
 */
#include "tests/gc/caterpillar/aging.h"

#include "gc/libgc/abi.h"

enum { RINGS = 64, RING_LINKS = 8192, BATCH = 2000, STALE = 4 }; /* which stale words may keep */

typedef struct link {
    struct link *next, *previous;
    char filler[32];
} ring_link;

static ring_link *volatile rings[RINGS];
static size_t finalized;

static void count_finalized(void *object, void *unused)
{
    (void)object, (void)unused;
    finalized++;
}

/* They grow side by side, so that each has links in every loop. */
static void make_rings(void)
{
    for (size_t r = 0; r < RINGS; r++) {
        rings[r] = GC_NEW(ring_link);
        rings[r]->next = rings[r]->previous = rings[r];
    }
    for (size_t i = 0; i < (size_t)RINGS * RING_LINKS; i++) {
        ring_link *head = rings[i % RINGS];
        ring_link *added = GC_NEW(ring_link);
        *added = (ring_link){head->next, head, ""};
        head->next = head->next->previous = added;
    }
}

FRESH_TEST(cycles_that_span_loops_are_reclaimed, .under = SHORT_PAUSES)
{
    GC_set_full_freq(2);
    apart(make_rings);
    size_t ring_bytes = RING_LINKS * sizeof(ring_link);
    outlast_whole_heap_marks(1);
    assert_at_least(stats().live_bytes, RINGS * ring_bytes);
    for (size_t r = 1; r < RINGS; r++)
        rings[r] = NULL;
    outlast_whole_heap_marks(2);
    assert_at_most(stats().live_bytes, STALE * ring_bytes + 3 * MIB);
    assert_int_equal(whole_collections(), 1);
    size_t links = 0;
    for (ring_link *at = rings[0]->next; at != rings[0]; at = at->next)
        links += at->next->previous == at;
    assert_int_equal(links, RING_LINKS);
}

/* Everything lives long enough to be promoted. Gives the most memory that was held. */
static size_t turn_queue_over(size_t live_bytes, size_t block_bytes, size_t turns)
{
    size_t length = live_bytes / block_bytes;
    size_t **queue = GC_malloc(length * sizeof *queue);
    for (size_t i = 0; i < turns * length; i++) {
        assert_true(i < length || *queue[i % length] == i - length);
        assert_non_null(queue[i % length] = GC_malloc(block_bytes - 1));
        *queue[i % length] = i;
    }
    return stats().peak_bytes;
}

FRESH_TEST(allocation_does_not_outrun_collection, .each = "64 4K 1M", .under = SHORT_PAUSES)
{
    assert_at_most(turn_queue_over(32 * MIB, variant_size(variant), 12), 32 * MIB * 4);
    assert_int_equal(whole_collections(), 1);
}

/* No slice runs out of time, so the counts do not depend on the machine's speed. */
FRESH_TEST(single_loops_are_collected_between_whole_heap_marks,
           .under = "ROOST_PAUSE_MS=1000 ROOST_GC_EVERY=1M")
{
    turn_queue_over(32 * MIB, 256, 6);
    assert_at_least(stats().major_collections, 2 * stats().whole_heap_marks + 1);
}

FRESH_TEST(a_capped_heap_never_starves, .each = "256 1M",
           .under = SHORT_PAUSES " ROOST_MAX_HEAP=48M")
{
    assert_at_most(turn_queue_over(36 * MIB, variant_size(variant), 6), 48 * MIB);
}

static void *volatile held[BATCH];
static GC_hidden_pointer *weak_links;

static void make_tokens_with_weak_links(void)
{
    weak_links = GC_malloc_atomic(BATCH * sizeof *weak_links);
    for (size_t i = 0; i < BATCH; i++) {
        held[i] = token_new(i);
        weak_links[i] = GC_HIDE_POINTER(held[i]);
        GC_general_register_disappearing_link((void **)&weak_links[i], held[i]);
        GC_register_finalizer(held[i], count_finalized, NULL, NULL, NULL);
    }
}

FRESH_TEST(finalizers_and_weak_links_wait_for_death, .each = "young old",
           .under = SHORT_PAUSES " ROOST_PAUSE_CHECK=on")
{
    bool young = variant_is(variant, "young");
    GC_set_full_freq(0);
    outlast_collections(2);
    apart(make_tokens_with_weak_links);
    if (!young)
        outlast_whole_heap_marks(2);
    assert_int_equal(finalized, 0);
    for (size_t i = 0; i < BATCH; i += 2)
        held[i] = NULL;
    (young ? outlast_collections : outlast_whole_heap_marks)(2);
    size_t cleared = 0;
    for (size_t i = 0; i < BATCH; i++) {
        assert_true(!held[i] || (weak_links[i] && token_is_intact(held[i], i)));
        cleared += !weak_links[i];
    }
    assert_in_range(cleared, BATCH / 2 - STALE, BATCH / 2);
    assert_int_equal(finalized, cleared);
    assert_int_equal(whole_collections(), 1);
}

/* Its references lie in memory from malloc, where no barrier sees them stored. */
static GC_mark_state *mark_outside(void *b, GC_mark_state *m, GC_mark_state *limit, GC_word unused)
{
    (void)unused;
    void **outside = *(void ***)b;
    return outside ? GC_mark_and_push(*outside, m, limit, outside) : m;
}

static void store_outside(void)
{
    for (size_t i = 0; i < BATCH; i++)
        **(void ***)held[i] = token_new(i);
}

FRESH_TEST(a_mark_procedure_may_find_references_anywhere, .under = SHORT_PAUSES)
{
    GC_INIT();
    GC_set_full_freq(0);
    GC_word descriptor = (GC_word)GC_new_proc(mark_outside) << 2 | DESCRIPTOR_PROCEDURE;
    unsigned kind_index = GC_new_kind(GC_new_free_list(), descriptor, false, true);
    for (size_t i = 0; i < BATCH; i++) {
        held[i] = GC_generic_malloc(200, (int)kind_index);
        *(void **)held[i] = calloc(1, sizeof(void *));
    }
    outlast_collections(5);
    apart(store_outside);
    outlast_whole_heap_marks(2);
    for (size_t i = 0; i < BATCH; i++)
        assert_true(token_is_intact(**(void ***)held[i], i));
}

FRESH_TEST(an_idle_program_can_collect_a_little_at_a_time)
{
    GC_set_time_limit(1);
    GC_enable_incremental();
    assert_true(GC_is_incremental_mode());
    apart(make_rings);
    while (GC_collect_a_little()) {
    }
    for (size_t r = 0; r < RINGS; r++)
        rings[r] = NULL;
    GC_start_incremental_collection();
    size_t steps = 0;
    while (GC_collect_a_little())
        steps++;
    assert_at_least(steps, 2);
    assert_at_most(stats().live_bytes, STALE * RING_LINKS * sizeof(ring_link) + MIB);
    assert_int_equal(whole_collections(), 1);
}

FRESH_TEST(libgcs_variables_turn_it_on, .under = "GC_ENABLE_INCREMENTAL=1 GC_PAUSE_TIME_TARGET=3")
{
    outlast_collections(3);
    assert_true(GC_is_incremental_mode());
    assert_int_equal(whole_collections(), 1);
}
