/* The slow path: the next window, another page, a collection, more memory, and last of all
 * everything that can be given back. */
#include "gc/collect/allocate.h"

#include "alloc/sys/mode.h"
#include "alloc/thread/alloc.h"
#include "alloc/thread/growth.h"
#include "alloc/thread/pulse.h"
#include "alloc/thread/trim.h"
#include "gc/collect/collect.h"
#include "gc/collect/pace.h"
#include "gc/heap/blacklist.h"
#include "gc/heap/space.h"
#include "gc/heap/traced_holes.h"
#include "gc/hooks.h"
#include "gc/threads/threads.h"

#define USUAL_PAGE       (64 * KIB)
#define SHORT_PAGES      4 /* of a cursor, so that a class that is little used holds little */
#define LAST_COLLECTIONS 2 /* the first may only make finalizers ready */
#define CALLS_PER_WINDOW 32

typedef struct {
    size_t size, alignment;
    unsigned kind_index;
    unsigned size_class;
    unsigned extra; /* the part of `size` that the caller did not ask for */
    failure_policy policy;
} order;

typedef enum { MAY_COLLECT, MUST_GROW } growth_policy;

static bool may_grow(size_t bytes, growth_policy growth)
{
    size_t total = space_bytes() + bytes;
    return (growth == MUST_GROW || !pace_is_due(bytes, total)) && pace_within_limit(total);
}

static bool start_fresh_page(cursor *c, space *s, const order *wanted, growth_policy growth,
                             page_reach reach)
{
    bool early = c->fresh_pages < SHORT_PAGES;
    size_t bytes = class_page_bytes(wanted->size_class, early ? GRANULE_SIZE : USUAL_PAGE);
    /* The byte past the end of an aligned buffer takes an OS page that is never touched. */
    bool has_gaps = wanted->extra && wanted->alignment >= vm_page_size();
    bool busy = bytes > class_page_bytes(wanted->size_class, GRANULE_SIZE) && !has_gaps;
    size_t size = class_sizes[wanted->size_class];
    /* A program may touch little of what it has from malloc, and clearing would touch it all. */
    bool zeroed = active_mode.traces_malloc && size > vm_page_size();
    bool is_filled =
        size <= DENSE_BLOCK_MAX || (kind_registry.kinds[wanted->kind_index].cleared && !zeroed);
    fill_outlook outlook = is_filled ? FILL_CERTAIN : FILL_UNKNOWN;
    page_request request = {.bytes = bytes,
                            .outlook = busy ? outlook : FILL_UNLIKELY,
                            .zeroed = zeroed,
                            .reach = reach};
    page *p = may_grow(bytes, growth)
                  ? space_take_fresh(s, wanted->kind_index, wanted->size_class, request)
                  : NULL;
    if (!p)
        return false;
    c->fresh_pages += early;
    cursor_change_page(c, p);
    c->rest_is_zero = request.zeroed;
    return true;
}

static bool start_next_page(cursor *c, space *s, const order *wanted, growth_policy growth)
{
    for (page_reach reach = first_reach();; reach = REACH_ANYWHERE) {
        page *p = space_take_partial(s, wanted->kind_index, wanted->size_class, reach);
        if (p)
            cursor_change_page(c, p);
        if (p || start_fresh_page(c, s, wanted, growth, reach))
            return true;
        if (reach == REACH_ANYWHERE)
            return false;
    }
}

static cursor *fill_cursor(space *s, const order *wanted, growth_policy growth)
{
    cursor *c = cursor_find(thread_cursors, wanted->kind_index, wanted->size_class);
    while (c && !c->claimed && !cursor_advance(c)) {
        part_set holes = cursor_holes_ahead(c);
        if (holes) {
            if (!may_grow(parts_bytes(c->page, holes), growth) ||
                !traced_holes_fill(c->page, holes))
                cursor_skip_window(c);
            continue;
        }
        bool is_due = growth == MAY_COLLECT && pace_is_due(0, 0);
        if (!is_due && cursor_rewind(c))
            continue;
        cursor_change_page(c, NULL);
        if (is_due || !start_next_page(c, s, wanted, growth))
            return NULL;
    }
    return c;
}

/* A large block, or the filled cursor for a small one. */
static void *attempt(const order *wanted, growth_policy growth)
{
    space *s = thread_adopt() ? space_of_thread() : NULL;
    if (!s)
        return NULL;
    cursors_follow_thread();
    if (wanted->size_class != CLASS_LARGE)
        return fill_cursor(s, wanted, growth);
    blacklist_expect(wanted->size);
    return may_grow(wanted->size, growth)
               ? space_allocate_large(s, wanted->kind_index, wanted->size, wanted->alignment)
               : NULL;
}

/* The thread's record is metadata, whose own search for room must leave traced pages alone. */
NOINLINE static bool adopt_or_relieve(void)
{
    for (int reliefs_left = MOST_RELIEFS; !(thread_adopt() && collect_prepare());) {
        if (reliefs_left-- == 0)
            return false;
        if (!alloc_relieve(ALL_PAGES, GRANULE_SIZE))
            reliefs_left = 0;
    }
    return true;
}

static void *obtain(void *stack_pointer, void *argument)
{
    const order *wanted = argument;
    if (unlikely(!thread_self()) && !adopt_or_relieve())
        return NULL;
    traced_holes_enable();
    scavenge_after_growth();
    void *result = attempt(wanted, MAY_COLLECT);
    if (likely(result))
        return result;
    collect_from(stack_pointer, COLLECT_DUE);
    bool is_contended = false;
    for (int round = 0; !(result = attempt(wanted, MUST_GROW)); round++) {
        if (round > (is_contended ? MOST_RELIEFS : LAST_COLLECTIONS))
            break;
        if (round > 0 && thread_self()) {
            cursors_put_back(thread_cursors);
            collect_from(stack_pointer, COLLECT_STARVING);
        }
        /* Other threads may take the room that a collection makes. */
        is_contended =
            alloc_relieve(ALL_PAGES, wanted->size) || (round > 0 && spaces_allocated() > 0);
    }
    return result;
}

NOINLINE static void look_at_clock(void)
{
    thread_pulse.countdown = pulse_beat();
    alloc_follow_beat();
    cursors_follow_thread();
}

/* Most calls need only the next window, and are spared saving the registers. */
static cursor *advance_in_page(unsigned kind_index, size_t size_class)
{
    if (unlikely((thread_pulse.countdown -= CALLS_PER_WINDOW) < 0))
        look_at_clock();
    cursor *row = thread_cursors->rows[kind_index];
    cursor *c = row ? &row[size_class] : NULL;
    return c && (c->claimed || cursor_advance(c)) ? c : NULL;
}

static void *refuse(size_t size, failure_policy policy)
{
    const client_hooks *client = policy == ON_FAILURE_ASK_CLIENT ? gc_hooks.client : NULL;
    return client && client->out_of_memory ? client->out_of_memory(size) : NULL;
}

/* A collection scans this frame, where padding would keep a stale pointer for ever. So it is
 * reached by a tail call, and holds little but the order. */
NOINLINE static void *obtain_block(size_t size, unsigned kind_index, size_t extra, size_t alignment,
                                   failure_policy policy, unsigned size_class)
{
    order wanted = {size + extra, alignment, kind_index, size_class, (unsigned)extra, policy};
    void *result = with_registers_saved(obtain, &wanted);
    if (unlikely(!result))
        return refuse(wanted.size - wanted.extra, wanted.policy);
    return wanted.size_class == CLASS_LARGE ? result : cursor_pop(result);
}

void *gc_allocate_slowly(size_t size, unsigned kind_index, size_t extra, size_t alignment,
                         failure_policy policy)
{
    if (unlikely(size >> ADDRESS_BITS != 0 || alignment >> ADDRESS_BITS != 0))
        return refuse(size, policy);
    size_t size_class = class_of_aligned(size + extra, max_size(alignment, BLOCK_ALIGNMENT));
    cursor *c = advance_in_page(kind_index, size_class);
    if (likely(c))
        return cursor_pop(c);
    if (!active_mode.traces_malloc)
        NOTE_CALL_CONTEXT();
    return obtain_block(size, kind_index, extra, alignment, policy, (unsigned)size_class);
}

void gc_allocate_many(size_t size, unsigned kind_index, void **first)
{
    if (unlikely(size > SMALL_MAX)) {
        void **only = gc_allocate_slowly(size, kind_index, 0, 0, ON_FAILURE_NULL);
        if (only)
            *only = NULL;
        *first = only;
        return;
    }
    cursor *c = advance_in_page(kind_index, class_of(size));
    if (unlikely(!c))
        c = with_registers_saved(
            obtain, &(order){size, 0, kind_index, (unsigned)class_of(size), 0, ON_FAILURE_NULL});
    if (likely(c))
        cursor_pop_all(c, first);
    else
        *first = NULL;
}
