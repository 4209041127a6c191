/* Finding, claiming and clearing free blocks. */
#include "gc/heap/cursor.h"

#include "alloc/sys/invariant.h"
#include "gc/heap/metadata.h"
#include "gc/heap/precise.h"
#include "gc/heap/space.h"
#include "gc/heap/traced_holes.h"

#define WINDOW_BYTES  (4 * KIB) /* cleared at once, and still in the cache when it is used */
#define WINDOW_BLOCKS 64

#define FOR_EACH_BIT(index, mask)                                                                  \
    for (uint64_t index, rest = (mask); rest && ((index) = (uint64_t)__builtin_ctzll(rest), true); \
         rest &= rest - 1)

cursor_set no_cursors;
THREAD_LOCAL cursor_set *thread_cursors = &no_cursors;

/* A page's address is also the end of whatever lies before it. If that is a buffer from malloc, a
 * field that held its end would be changed as the object there moved. If it is another mapping,
 * such as a thread's stack, its end would keep the block there alive. */
static size_t first_usable_slot(const page *p)
{
    return (page_is_precise(p) && p->block_size <= MOVABLE_MAX) ||
           (p->start == p->region->base && p->capacity > 1);
}

static uint64_t find_free(const block_state *states, size_t count)
{
    INVARIANT(count > 0 && count <= WINDOW_BLOCKS);
    return ~states_occupied_bits(states, count) & UINT64_MAX >> (64 - count);
}

static const block_state *window_states(const cursor *c)
{
    return c->page->states + page_index_of(c->page, (uintptr_t)c->window);
}

static bool is_one_run(uint64_t blocks)
{
    return (blocks & (blocks + 1)) == 0;
}

static size_t end_of_last(uint64_t blocks)
{
    return (size_t)(64 - __builtin_clzll(blocks));
}

/* Other threads may be freeing the window's other blocks, so their states are left alone. */
static void claim(cursor *c, const block_state *states, uint64_t free_blocks)
{
    atomic_thread_fence(memory_order_acquire); /* pairs with block_free */
    atomic_signal_fence(memory_order_seq_cst);
    c->claimed = free_blocks;
    atomic_signal_fence(memory_order_seq_cst);
    if (is_one_run(free_blocks))
        states_allocate(states, end_of_last(free_blocks));
    else
        FOR_EACH_BIT(i, free_blocks)
            block_allocate(&states[i]);
}

/* It needs the lock of the page's space, which keeps collections out. */
static void unclaim(cursor *c)
{
    FOR_EACH_BIT(i, c->claimed)
        block_unclaim(window_states(c) + i);
    c->claimed = 0;
}

static void clear_claimed(const cursor *c)
{
    char *window = c->window;
    size_t size = c->block_size;
    if (is_one_run(c->claimed))
        memset(window, 0, end_of_last(c->claimed) * size);
    else
        FOR_EACH_BIT(i, c->claimed)
            traced_clear(window + i * size, size);
}

static size_t window_width(const page *p)
{
    return clamp_size(page_index_of(p, (uintptr_t)p->start + WINDOW_BYTES), 1, WINDOW_BLOCKS);
}

static part_set holes_under(const page *p, size_t index, uint64_t blocks)
{
    size_t first = index + (size_t)__builtin_ctzll(blocks);
    return LOAD_RELAXED(p->holes) & parts_of_blocks(p, first, index + end_of_last(blocks));
}

NOINLINE static bool keep_claim_unless_in_hole(cursor *c)
{
    space *s = c->page->user->space;
    space_lock(s);
    if (holes_under(c->page, c->next_index, c->claimed))
        unclaim(c);
    lock_release(&s->lock);
    return c->claimed != 0;
}

bool cursor_advance(cursor *c)
{
    page *p = c->page;
    if (!p)
        return false;
    if (unlikely(thread_is_marking))
        spaces_refuse_change(); /* the sweep would free what we claimed */
    size_t width = window_width(p);
    for (size_t index = c->next_index; index < p->capacity; index += width) {
        uint64_t free_blocks = find_free(p->states + index, min_size(width, p->capacity - index));
        if (!free_blocks)
            continue;
        c->next_index = (uint16_t)index;
        c->window = page_block(p, index);
        claim(c, p->states + index, free_blocks);
        if (unlikely(!page_is_surely_whole(p)) && !keep_claim_unless_in_hole(c))
            return false;
        c->next_index = (uint16_t)(index + width);
        if (kind_registry.kinds[p->kind].cleared && !c->rest_is_zero)
            clear_claimed(c);
        return true;
    }
    c->next_index = (uint16_t)p->capacity;
    return false;
}

part_set cursor_holes_ahead(const cursor *c)
{
    const page *p = c->page;
    size_t index = c->next_index;
    if (!p || index >= p->capacity)
        return 0;
    return LOAD_RELAXED(p->holes) &
           parts_of_blocks(p, index, min_size(index + window_width(p), p->capacity));
}

void cursor_skip_window(cursor *c)
{
    c->next_index += (uint16_t)window_width(c->page);
}

bool cursor_rewind(cursor *c)
{
    page *p = c->page;
    size_t vacancies = p ? (size_t)LOAD_RELAXED(p->vacancies) : 0;
    if (!p || vacancies <= p->capacity / 2U)
        return false;
    STORE_RELAXED(p->vacancies, 0);
    spaces_count_allocation(min_size(vacancies * p->block_size, page_held_bytes(p)));
    c->next_index = (uint16_t)first_usable_slot(p);
    c->rest_is_zero = false;
    return true;
}

void cursor_pop_all(cursor *c, void **first)
{
    char *window = c->window;
    size_t size = c->block_size;
    void *head = NULL;
    void **link = &head;
    FOR_EACH_BIT(i, c->claimed)
        link = *link = window + i * size;
    *link = NULL;
    *first = head;
    atomic_signal_fence(memory_order_seq_cst);
    c->claimed = 0;
    keep_visible(head);
}

void cursor_change_page(cursor *c, page *next)
{
    INVARIANT(c->claimed == 0);
    page *used_up = c->page;
    c->page = next; /* first, as a child of fork closes the cursor in whatever state it is */
    c->next_index = next ? (uint16_t)first_usable_slot(next) : 0;
    c->rest_is_zero = false;
    c->block_size = next ? (uint32_t)next->block_size : 0;
    if (used_up)
        space_put_back(used_up);
}

cursor *cursor_find(cursor_set *set, unsigned kind_index, size_t size_class)
{
    if (unlikely(!set->rows[kind_index]))
        set->rows[kind_index] = metadata_alloc_zeroed(CLASS_COUNT * sizeof(cursor));
    return set->rows[kind_index] ? &set->rows[kind_index][size_class] : NULL;
}

static void keep_claimed(const cursor *c)
{
    FOR_EACH_BIT(i, c->claimed)
        block_keep_claimed(window_states(c) + i);
}

void cursors_mark_claimed(const cursor_set *set)
{
    for (size_t k = 0; k < KIND_MAX; k++)
        for (size_t i = 0; set->rows[k] && i < CLASS_COUNT; i++)
            keep_claimed(&set->rows[k][i]);
    for (size_t i = 0; set->recent && i < RECENT_CLASSES; i++) {
        for (size_t depth = 0; depth < set->recent[i].count; depth++) {
            traced_slot slot = traced_find(set->recent[i].blocks[depth]);
            if (slot.page)
                block_mark(slot_state(slot));
        }
    }
}

static void close_cursor(cursor *c)
{
    space *s = c->page->user->space;
    space_lock(s);
    unclaim(c);
    STORE_RELAXED(c->page->vacancies, (int)c->page->capacity); /* unknown, so have them counted */
    lock_release(&s->lock);
    cursor_change_page(c, NULL);
}

void cursors_free_recent(recent_stack *stack)
{
    while (stack->count > 0) {
        void *b = recent_pop(stack);
        page *p = traced_find(b).page;
        if (!p)
            misuse_double_free(b);
        space_free(p, b);
    }
}

void cursors_put_back(cursor_set *set)
{
    for (size_t i = 0; set->recent && i < RECENT_CLASSES; i++)
        cursors_free_recent(&set->recent[i]);
    for (size_t k = 0; k < KIND_MAX; k++)
        for (size_t i = 0; set->rows[k] && i < CLASS_COUNT; i++)
            if (set->rows[k][i].page)
                close_cursor(&set->rows[k][i]);
}

void cursors_close(cursor_set *set)
{
    cursors_put_back(set);
    metadata_free(set->recent);
    set->recent = NULL;
    for (size_t k = 0; k < KIND_MAX; k++) {
        metadata_free(set->rows[k]);
        set->rows[k] = NULL;
    }
}
