/* What the slices of a major collection do, and how much in one pause. The collector's clock is
 * replaced by one that counts its work, so nothing here depends on the machine's speed. */
#include "alloc/sys/clock.h"
#include "gc/caterpillar/cards.h"
#include "gc/caterpillar/caterpillar.h"
#include "gc/caterpillar/major.h"
#include "gc/caterpillar/schedule.h"
#include "tests/gc/support/collector.h"
#include "tests/support/fresh.h"
#include "tests/support/stale.h"

#define ONE_MARKER "ROOST_MARKERS=1"
#define OLD_BYTES  (16 * MIB)

/* ---- The clock: a nanosecond for each byte that is scanned, condemned or swept */

static uint64_t work;

bool __real_mark_some(marker *m, size_t quantum);
void __real_cards_mark(marker *m, page *p, span range, state_mask passed_over,
                       const address_filter *wanted);
loop_set __real_cards_summarise(marker *m, page *p, span range);
size_t __real_sweep_page(page *p, state_mask condemned, sweep_figures *swept);

bool __wrap_mark_some(marker *m, size_t quantum)
{
    size_t before = m->block_bytes;
    bool more = __real_mark_some(m, quantum);
    work += m->block_bytes - before;
    return more;
}

void __wrap_cards_mark(marker *m, page *p, span range, state_mask passed_over,
                       const address_filter *wanted)
{
    work += span_bytes(range);
    __real_cards_mark(m, p, range, passed_over, wanted);
}

loop_set __wrap_cards_summarise(marker *m, page *p, span range)
{
    work += span_bytes(range);
    return __real_cards_summarise(m, p, range);
}

/* Condemning and sweeping read only a page's states, so a large block costs next to nothing. */
static size_t cost_of_states(const page *p)
{
    return min_size(p->bytes, (size_t)p->capacity * CACHE_LINE);
}

size_t __wrap_sweep_page(page *p, state_mask condemned, sweep_figures *swept)
{
    work += cost_of_states(p);
    return __real_sweep_page(p, condemned, swept);
}

uint64_t __wrap_clock_ns(void)
{
    static size_t were_condemned;
    size_t condemned = 0;
    CHUNKS_FOR_EACH(c)
        condemned += c->page && c->condemned ? cost_of_states(c->page) : 0;
    work += excess(condemned, were_condemned);
    were_condemned = condemned;
    return work;
}

/* ---- An old generation */

typedef struct node {
    struct node *next;
    char filler[56];
} node;

enum { NODES = OLD_BYTES / sizeof(node) };

static void *volatile root;
static uintptr_t hidden[NODES];

static node *new_node(size_t index)
{
    node *added = try_allocate(sizeof *added, KIND_NORMAL);
    hidden[index] = ~(uintptr_t)added;
    return added;
}

NOINLINE static void make_list(void)
{
    for (size_t i = 0; i < NODES; i++) {
        node *head = new_node(i);
        head->next = root;
        root = head;
    }
}

NOINLINE static void make_array(void)
{
    node **array = root = try_allocate(NODES * sizeof(node *), KIND_NORMAL);
    for (size_t i = 0; i < NODES; i++)
        array[i] = new_node(i);
}

typedef struct {
    uint64_t longest, total;
} pause_work;

static pause_work finish_major(void)
{
    pause_work done = {0};
    do {
        uint64_t before = __wrap_clock_ns();
        assert_true(collect_a_little());
        uint64_t pause = __wrap_clock_ns() - before;
        done = (pause_work){max_size(done.longest, pause), done.total + pause};
    } while (caterpillar_is_busy());
    return done;
}

static pause_work mark_whole_heap(void)
{
    uint64_t before = caterpillar_history.whole_heap_marks;
    schedule_tuning.wants_whole_mark = true;
    pause_work done = finish_major();
    assert_int_equal(caterpillar_history.whole_heap_marks, before + 1);
    return done;
}

/* Afterwards every page is tracked, so that a minor collection has next to nothing to do. */
static void age(void (*make)(void))
{
    make();
    caterpillar_start();
    if (!caterpillar_is_on()) /* which it has said */
        fresh_skip("the kernel does not tell us of writes");
    collect();
    mark_whole_heap();
}

FRESH_TEST(no_pause_of_a_whole_heap_mark_works_past_the_target, .each = "list array",
           .under = ONE_MARKER " ROOST_PAUSE_MS=1")
{
    age(variant_is(variant, "list") ? make_list : make_array);
    pause_work done = mark_whole_heap();
    assert_at_least(done.total, 3 * OLD_BYTES);
    assert_at_most(done.longest, NS_PER_MS);
    for (size_t i = 0; i < NODES; i++)
        assert_true(is_allocated((void *)~hidden[i]));
}

FRESH_TEST(slices_use_most_of_a_longer_target, .under = ONE_MARKER " ROOST_PAUSE_MS=5")
{
    age(make_list);
    assert_in_range(mark_whole_heap().longest, 3 * NS_PER_MS, 5 * NS_PER_MS);
}

FRESH_TEST(summaries_are_renewed_in_slices_too, .under = ONE_MARKER " ROOST_PAUSE_MS=1")
{
    age(make_list);
    CHUNKS_FOR_EACH(c)
        c->stale = c->page ? ALL_CARDS : 0;
    pause_work done = mark_whole_heap();
    assert_at_least(done.total, 4 * OLD_BYTES);
    assert_at_most(done.longest, NS_PER_MS);
}

/* ---- One loop at a time */

NOINLINE static void drop_nodes(void)
{
    memset(root, 0, NODES * sizeof(node *));
}

/* Says of each node whether it is in one of these loops. */
NOINLINE static void find_nodes_in(loop_set loops, bool *found)
{
    for (size_t i = 0; i < NODES; i++)
        found[i] = loops >> chunk_of(traced_find((void *)~hidden[i]).page)->loop & 1;
}

FRESH_TEST(a_major_collection_frees_the_garbage_of_its_own_loops_alone,
           .under = ONE_MARKER " ROOST_PAUSE_MS=1")
{
    enum { STALE = 4 }; /* which stale words may keep */
    static bool condemned[NODES];
    age(make_array);
    loop_set oldest = loops_rotate(old.loop_count / 2);
    find_nodes_in(oldest, condemned);
    drop_nodes();
    wipe_stale_pointers(SHALLOW_CALLS);
    major_start(oldest);
    finish_major();

    size_t garbage = 0, kept = 0;
    for (size_t i = 0; i < NODES; i++) {
        bool allocated = is_allocated((void *)~hidden[i]);
        assert_true(allocated || condemned[i]);
        garbage += condemned[i];
        kept += condemned[i] && allocated;
    }
    assert_in_range(garbage, NODES / 4, NODES * 3 / 4);
    assert_at_most(kept, STALE);
}
