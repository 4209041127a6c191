/* A heap is what one thread allocates small blocks from. Its caches need no lock; see gate.h.
 * Its pages are behind a lock, so others can return blocks to them, and release those that become
 * empty, while the thread sleeps. */
#pragma once

#include <sys/types.h>

#include "alloc/pages/home.h"
#include "alloc/pages/page_queues.h"
#include "alloc/thread/gate.h"

#define OUTBOX_SLOTS     128
#define PAGE_CACHE_SIZES 64

/* For each size class, blocks ready to be handed out, the most recently freed first. */
typedef struct {
    _Atomic(block *) first[CLASS_COUNT]; /* its thread peeks from outside the gate */
    intptr_t room[CLASS_COUNT]; /* how many more free may add; below zero after a large refill */
} block_caches;

/* The pages of one size class to allocate from. Every thread has many, so the fields are narrow. */
typedef struct {
    page *current;
    atomic_int cache_quota; /* the cache's blocks plus its room; written inside the gate */
    atomic_uchar fullness;  /* 0 with no page queued, and more the fuller one is; a hint */
    uint8_t pages;          /* taken, less those that went to the page cache; once set, never 0 */
    uint8_t adoptions_left; /* pages that it may adopt by freeing into them; the thread's alone */
    bool has_spilt;         /* inside the gate: the cache has had to turn blocks away */
    uint16_t cache_kib;     /* the same: what the quota has grown to */
    uint16_t spilt_kib;     /* the same: at least, freed past the cache since a refill */
} bin;

/* A ring of blocks freed here that belong elsewhere. */
typedef struct {
    atomic_uint posted;    /* written by the heap's thread */
    size_t unsent_bytes;   /* the heap's thread's alone */
    lock lock;             /* held by whoever delivers */
    atomic_uint delivered; /* written under the lock */
    block *slots[OUTBOX_SLOTS];
} outbox;

/* Empty pages, by their length in granules. */
typedef struct {
    uint64_t occupied; /* a bit for each stack that has a page */
    size_t bytes, quota;
    size_t turned_away; /* bytes, lately */
    home *home;         /* of its pages */
    page *stacks[PAGE_CACHE_SIZES];
} page_cache;

/* Heaps are reused but never destroyed. */
typedef struct heap {
    block_caches caches; /* inside the gate */
    _Alignas(CACHE_LINE) gate gate;
    uint16_t audience;   /* that of the pages whose blocks it may cache, or 0; see sharing.h */
    size_t bytes_taken;  /* inside the gate: in pages, since it was last emptied */
    shard *shard;        /* these three are written by the thread, if it has one */
    home *home;          /* the shard's */
    atomic_size_t calls; /* about how many it has made */
    outbox outbox;

    _Alignas(CACHE_LINE) lock lock; /* guards the bins, their pages and the page cache */
    bin bins[CLASS_COUNT];
    atomic_size_t current_bytes; /* in the bins' current pages; a hint without the lock */
    page_queues *queues; /* for each class, once a page is queued; many threads never need them */
    queued_bytes queued;
    list crowded;            /* pages of every class */
    uintptr_t last_seal_key; /* of its newest page */
    page_cache page_cache;

    struct heap *older;     /* fixed */
    int node;               /* fixed: on which it was made, and so lies */
    bool is_abandoned;      /* fixed: it keeps a shard's abandoned pages */
    bool is_service;        /* fixed: not a thread's, but used by whoever holds `turn` */
    lock turn;              /* in a thread's heap, held to empty it or to move its gate */
    struct heap *next_idle; /* these three under the registry's lock */
    pid_t process, thread;  /* -1 and 0 while nobody's; both 0 if they were not asked for */
} heap;

/* Owns no page and caches no block, so the fast paths need not ask whether a thread has a heap. */
extern INTERNAL heap no_heap;
extern INTERNAL THREAD_LOCAL heap *thread_heap;

/* What malloc's fast path pops from: the same, or no_heap while a profile must see every call. */
extern INTERNAL THREAD_LOCAL heap *thread_fast_heap;

/* What free's fast path pushes to: the same, or no_heap once the thread has begun to exit. */
extern INTERNAL THREAD_LOCAL heap *thread_freeing_heap;

static inline void heap_lock_own(heap *h)
{
    TALLY(own_locks);
    lock_acquire(&h->lock);
}

static inline uint8_t sharers_of_home(const home *h)
{
    return (uint8_t)min_size(h->number + 1, NO_SHARERS);
}

void heap_set_shard(heap *h, shard *s);

/* An idle, orphaned or new heap, recorded as that of the calling thread, which is on `node`. NULL
 * when out of memory. */
heap *heap_claim(int node);

/* Makes an emptied heap idle. */
void heap_retire(heap *h);

/* A heap for no thread, whose pages come from `from`; NULL when out of memory. */
heap *heap_create_service(shard *from);

/* Thread heaps and services, but not the shards' heaps of abandoned pages. */
heap *heap_newest(void);

#define HEAPS_FOR_EACH(h) for (heap * (h) = heap_newest(); (h); (h) = (h)->older)

lock *heap_registry_lock(void);
