/* A thread allocates traced blocks through a cursor for each kind and size class. The cursor
 * moves along its page a window at a time, claiming and clearing the free blocks that it finds:
 * that is all the sweeping that blocks get.
 *
 * A thread may be stopped at any instruction here. A collection keeps every block in a cursor's
 * mask, and changes no cursor. A block enters the mask before its state is set, and leaves only
 * once its address is in a register. So at each instant it is free, or claimed, or a root. */
#pragma once

#include "alloc/thread/heap.h"
#include "gc/heap/kind.h"
#include "gc/heap/recent.h"

typedef struct {
    uint64_t claimed; /* a bit for each block of the window that is ready to hand out */
    char *window;
    page *page;
    uint32_t block_size;
    uint16_t next_index; /* where the next window starts */
    uint8_t fresh_pages; /* taken so far; the first ones are short */
    bool rest_is_zero;   /* of the page, which then needs no clearing */
} cursor;

/* A row of CLASS_COUNT cursors for each kind that the thread has used. */
typedef struct {
    cursor *rows[KIND_MAX];
    recent_stack *recent; /* of KIND_NORMAL, by class, once malloc has served the thread */
    const home *home;     /* for which its pages and blocks were taken */
} cursor_set;

/* Has no row, and stands in for the set of a thread that is not registered. */
extern INTERNAL cursor_set no_cursors;
extern INTERNAL THREAD_LOCAL cursor_set *thread_cursors;

/* The cursor must have a block claimed. */
ALWAYS_INLINE void *cursor_pop(cursor *c)
{
    uint64_t claimed = c->claimed;
    void *b = make_visible(c->window + (size_t)(unsigned)__builtin_ctzll(claimed) * c->block_size);
    c->claimed = claimed & (claimed - 1);
    /* Claimed blocks are not scanned, so the caller must not fill this one any sooner. */
    atomic_signal_fence(memory_order_seq_cst);
    return b;
}

/* Hands out every claimed block as a list through their first words, stored in *first. */
void cursor_pop_all(cursor *c, void **first);

/* Claims the next window that has free blocks; false at a hole, at the end of the page, or with
 * none. */
bool cursor_advance(cursor *c);

/* The holes at which it has stopped, if any. They must be filled, or the window skipped. */
part_set cursor_holes_ahead(const cursor *c);
void cursor_skip_window(cursor *c);

/* Starts again on its page if most of that has been freed meanwhile. */
bool cursor_rewind(cursor *c);

/* Puts back the page that the cursor has used up, if any, and starts on `next`, which may be NULL.
 */
void cursor_change_page(cursor *c, page *next);

/* NULL when out of memory. */
cursor *cursor_find(cursor_set *set, unsigned kind_index, size_t size_class);

/* Frees the blocks that the calling thread has kept. */
void cursors_free_recent(recent_stack *stack);

/* With the world stopped: marks the claimed and recent blocks, without scanning them. */
void cursors_mark_claimed(const cursor_set *set);

/* Gives up the calling thread's blocks and pages. */
void cursors_put_back(cursor_set *set);

/* Does so if the thread has moved to another home. */
static inline void cursors_follow_thread(void)
{
    cursor_set *set = thread_cursors;
    if (likely(set->home == thread_heap->home) || set == &no_cursors)
        return;
    if (set->home)
        cursors_put_back(set);
    set->home = thread_heap->home;
}

/* Gives them up for good, for a thread that has gone. */
void cursors_close(cursor_set *set);
