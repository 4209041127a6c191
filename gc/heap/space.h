/* A space is the traced pages that one shard's threads have taken. */
#pragma once

#include "alloc/pages/page_alloc.h"
#include "alloc/pages/page_queues.h"
#include "alloc/thread/heap.h"
#include "gc/heap/kind.h"
#include "gc/heap/traced.h"

/* Spaces are never destroyed. */
typedef struct space {
    lock lock;    /* guards the lists and its pages' state; a collection holds it throughout */
    list pages;   /* the aged ones first */
    shard *shard; /* these four are fixed */
    shard_set (*with_queued)[CLASS_COUNT]; /* by kind, for the whole home */
    heap *state_tables;
    struct space *older;
    list current;                 /* the pages that cursors are on */
    atomic_size_t current_growth; /* of what those hold, since they were last punched */
    queued_bytes queued;
    uint64_t free_blocks[BITMAP_WORDS(MOST_BLOCKS)]; /* of a page being punched */
    page_queues queues[KIND_MAX][CLASS_COUNT];
} space;

/* The space of the calling thread's shard; NULL when out of memory. */
space *space_of_thread(void);

/* Gives a cursor a page that has free blocks, from any space of the home, or NULL. The request need
 * not say for whom. */
page *space_take_partial(space *s, unsigned kind_index, size_t size_class, page_reach reach);
page *space_take_fresh(space *s, unsigned kind_index, size_t size_class, page_request request);

/* The cursor has finished with its page. */
void space_put_back(page *p);

/* A large block, or NULL. */
void *space_allocate_large(space *s, unsigned kind_index, size_t size, size_t alignment);

/* As alloc_resize_large, for a block of KIND_NORMAL. What it gains is zeroed. */
void *space_resize_large(page *p, size_t size);

/* Frees a block of the traced page at once; aborts if it is not one in use. */
void space_free(page *p, void *address);

/* The bytes in all traced pages, less their holes. */
size_t space_bytes(void);

/* Follows a change in those holes. One below zero wraps round. */
void spaces_count_bytes(size_t change);

/* The bytes allocated since the last reset, which gives them too. They are counted when a page is
 * taken, for all the free blocks in it. */
size_t spaces_allocated(void);
size_t spaces_reset_allocated(void);
void spaces_count_allocation(size_t bytes);

/* Every traced block lies inside these addresses; neither end is in one. */
span space_bounds(void);
void spaces_widen_bounds(const page *p);

/* A thread that has locked the spaces may run a client's code, and would wait for itself if that
 * changed them. So it aborts instead. */
extern INTERNAL THREAD_LOCAL bool thread_is_marking; /* even its cursors must then stand still */
__attribute__((noreturn, cold)) void spaces_refuse_change(void);

/* Takes the lock of one space, or so aborts. */
void space_lock(space *s);

/* The same, unless it would have to wait for long: a collection may be waiting for the caller. */
bool space_try_lock(space *s, bool is_patient);

/* Takes or drops the lock of every space. The rest of this file needs them. */
void spaces_lock(void);
void spaces_unlock(void);

space *space_newest(void);

#define SPACES_FOR_EACH(s) for (space * (s) = space_newest(); (s); (s) = (s)->older)

/* A home's first space stands for them all. */
static inline bool space_is_first(const space *s)
{
    return s->shard->index == 0;
}

/* `previous` is NULL at the start. */
space *space_next_of(const home *h, const space *previous);

#define HOME_SPACES_FOR_EACH(s, h) for (space * (s) = NULL; ((s) = space_next_of(h, s));)

/* Queues the page for allocation, or not, by how many of its blocks are free. */
void space_file(space *s, page *p, size_t vacancies);

/* Moves it to the list of that state. */
void space_set_state(space *s, page *p, page_state state);

/* Has a queued page taken before the others. */
void space_prefer(space *s, page *p);

/* Notes that the page holds no new block, which lasts until a cursor takes it. */
void space_age(space *s, page *p);

/* Visits the pages that are not aged. The visitor may age the one that it is given. */
void spaces_visit_young(void (*visit)(page *p, void *context), void *context);

/* Sends a page with no block in use back to its pool. */
void space_release(space *s, page *p);

/* For a compaction: an empty cluster page, or NULL, which is then either entered or given up. */
page *space_take_cluster_page(space *s, unsigned kind_index, bool one_of_many);
void space_enter_page(space *s, page *p);
void space_give_up_page(space *s, page *p);

/* Visits each block in a state of `states`, in pages of the kinds in `kind_mask`. */
void spaces_visit_blocks(uint32_t kind_mask, state_mask states,
                         void (*visit)(traced_slot, void *context), void *context);
