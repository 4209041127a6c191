/* The part-used pages of one class, for malloc and the collector alike. New blocks come from the
 * fullest, so that the emptiest drain, and go cold. Borrowed pages come last, so they drain too.
 * Their owner's lock guards all of this. */
#pragma once

#include "alloc/pages/holes.h"
#include "alloc/pages/home.h"

#define QUEUE_COUNT       (PAGE_COLD - PAGE_PARTIAL + 1)
#define NEARLY_EMPTY_MOST 12 /* blocks, among the 16 OS pages of a usual page */

typedef struct {
    list by_state[QUEUE_COUNT];
} page_queues;

/* What all of an owner's queues of each state hold. It is a hint to readers without the lock. */
typedef struct {
    atomic_size_t by_state[QUEUE_COUNT];
} queued_bytes;

#define OF_STATE(set, state) ((set).by_state[(state)-PAGE_PARTIAL])

static inline size_t queued_total(const queued_bytes *queued)
{
    size_t bytes = 0;
    for (size_t i = 0; i < QUEUE_COUNT; i++)
        bytes += LOAD_RELAXED(queued->by_state[i]);
    return bytes;
}

static inline bool page_is_queued(const page *p)
{
    return p->state >= PAGE_PARTIAL;
}

/* The most blocks in use that a page may have in PAGE_SPARSE or PAGE_NEARLY_EMPTY. */
static inline size_t page_most_in_use(const page *p, page_state state)
{
    return min_size(p->capacity / 2U, state == PAGE_SPARSE ? SIZE_MAX : NEARLY_EMPTY_MOST);
}

static inline page_state page_queue_for(const page *p, size_t in_use)
{
    if (in_use > page_most_in_use(p, PAGE_SPARSE))
        return PAGE_PARTIAL;
    return in_use > page_most_in_use(p, PAGE_NEARLY_EMPTY) ? PAGE_SPARSE : PAGE_NEARLY_EMPTY;
}

/* These go by the page's state. Its holes may not change in between. Borrowed pages go to the
 * front of a queue, so that a local one is found at its ends. */
static inline void queues_add(page_queues *queues, queued_bytes *total, page *p)
{
    list *queue = &OF_STATE(*queues, p->state);
    if (page_is_borrowed(p))
        list_prepend(queue, &p->link);
    else
        list_append(queue, &p->link);
    atomic_size_t *bytes = &OF_STATE(*total, p->state);
    STORE_RELAXED(*bytes, LOAD_RELAXED(*bytes) + page_held_bytes(p));
}

static inline void queues_remove(page_queues *queues, queued_bytes *total, page *p)
{
    list_remove(&OF_STATE(*queues, p->state), &p->link);
    atomic_size_t *bytes = &OF_STATE(*total, p->state);
    STORE_RELAXED(*bytes, LOAD_RELAXED(*bytes) - page_held_bytes(p));
}

/* NULL if there is none. */
static inline page *queues_fullest(const page_queues *queues)
{
    page *borrowed = NULL;
    for (const list *queue = queues->by_state; queue < queues->by_state + QUEUE_COUNT; queue++) {
        if (!queue->first)
            continue;
        page *first = CONTAINER_OF(queue->first, page, link);
        if (!page_is_borrowed(first))
            return first;
        page *last = CONTAINER_OF(queue->last, page, link);
        if (!page_is_borrowed(last))
            return last;
        borrowed = borrowed ?: first;
    }
    return borrowed;
}

/* ---- Going cold */

/* Only the scavenger changes it. */
extern INTERNAL _Atomic epoch current_epoch;

static inline void page_note_activity(page *p)
{
    p->last_active = LOAD_RELAXED(current_epoch);
}

static inline bool page_is_idle_since(const page *p, epoch then)
{
    epoch now = LOAD_RELAXED(current_epoch);
    return (epoch)(now - p->last_active) > (epoch)(now - then);
}

/* Which pages are to give back their unused parts, and when to stop. */
typedef struct {
    page_state fullest;
    epoch idle_since;
    bool is_urgent; /* idle or not, and even if that means waiting for other threads */
    size_t bytes_left;
    uint64_t deadline_ns; /* or 0 */
    bool is_unfinished;   /* set when the deadline has cut the work short */
} punch_order;

static inline bool order_covers(const punch_order *order, const page *p)
{
    return order->is_urgent || page_is_idle_since(p, order->idle_since);
}

/* False once the order is met or out of time. */
bool order_goes_on(punch_order *order);

/* Takes a page off its queue, punches it and files it as cold. Gives the bytes of the new holes. */
typedef size_t page_puncher(page *p, void *owner);

/* Has that done to the pages that the order covers. False once the order no longer goes on. */
bool queues_punch(page_queues *queues, punch_order *order, page_puncher *punch, void *owner);
