/* A page is a run of granules that holds blocks of one size and one kind. Blocks have no header:
 * all that is known about them is in the page's descriptor, in a side table. */
#pragma once

#include <assert.h>

#include "alloc/pages/size_class.h"
#include "alloc/sys/list.h"

/* A block while it is free; see alloc/thread/free_list.h. */
typedef struct block {
    uintptr_t link, seal;
} block;

/* Where a page of small blocks stands with its owner. */
typedef enum {
    PAGE_FULL,    /* abandoned: no owner, on no list */
    PAGE_CURRENT, /* being allocated from */
    PAGE_CROWDED, /* has too few free blocks to be worth a visit */
    PAGE_CACHED,  /* empty, like a freed large block, and in a heap's page cache */

    /* These are queued for allocation, and taken in this order. */
    PAGE_PARTIAL,
    PAGE_SPARSE,       /* at most half in use */
    PAGE_NEARLY_EMPTY, /* has so few blocks in use that most of its OS pages have none */
    PAGE_COLD,         /* has given back what it could, and nothing has been freed in it since */
} page_state;

/* Counts the scavenger's rounds, and wraps round. */
typedef uint16_t epoch;

/* A bit for each part of a page; see holes.h. */
typedef uint32_t part_set;

/* Whether the collector manages a page, and how. */
enum {
    UNTRACED,
    TRACED_PLAIN,
    TRACED_PRECISE, /* its blocks have types, and may move */
    TRACED_CLUSTER, /* the same, but compaction has filled it with blocks of mixed sizes */
};

#define NO_SHARERS UINT8_MAX

/* Descriptors are reused but never unmapped, so a stale pointer to one may still be read.
 * "Fixed" fields are set before the page is first used. */
typedef struct page {
    /* The first cache line serves free and the marker. */
    _Alignas(CACHE_LINE) _Atomic(struct heap *) owner; /* set under the lock of that heap */
    char *start;                                       /* fixed */
    uint64_t reciprocal;                               /* fixed: 2^64 / block_size, rounded up */
    union {
        struct {                      /* a malloc page */
            block *free;              /* the owner's thread, without a lock */
            atomic_short used;        /* the same: blocks carved and not on `free` */
            atomic_short threshold;   /* owner's lock: `used` at which the state must be reviewed */
            atomic_uchar cache_class; /* owner's lock: its class, or none while it has holes */
            bool is_untouched; /* the owner's thread: what is yet to be carved is all zeros */
        };
        struct {                   /* a traced page; see gc/heap/traced.h */
            const uint8_t *states; /* fixed: a byte for each block; see gc/heap/block_state.h */
            uintptr_t descriptor;  /* fixed: how its blocks are scanned */
        };
    };
    size_t block_size;  /* fixed, but realloc may resize a large block */
    uint16_t capacity;  /* fixed: blocks */
    epoch last_active;  /* as `carved`: when it was last allocated from, or seen to drain */
    uint8_t size_class; /* fixed */
    uint8_t state;      /* owner's lock */
    union {
        struct {
            uint8_t traced; /* fixed: one of the above */
            union {
                uint8_t kind;    /* fixed: a traced page's, for the collector */
                uint8_t sharers; /* fixed: an untraced page's; see alloc/thread/sharing.h */
            };
        };
        uint16_t audience; /* the two at once */
    };
    union {
        uintptr_t seal_key;            /* fixed: a malloc page's, which no page has had before */
        struct {                       /* a traced page */
            atomic_int vacancies;      /* an estimate of its free blocks */
            uint32_t first_chunk : 31; /* space's lock: its place in the old generation, or 0 */
            uint32_t aged : 1;         /* the same: it is known to hold no new block */
        };
    };

    union {
        list_link link; /* in the list that its state names, or its pool's once released */
        struct page *next_cached;
    };
    union {
        struct {           /* a malloc page, under its owner's lock */
            block *remote; /* freed by other threads, and still counted in `used` */
            union {
                _Atomic(struct heap *) last_owner; /* who abandoned it */
                _Atomic(uint64_t *) parked; /* while it has holes; see alloc/thread/page_blocks.h */
            };
        };
        list_link traced_link; /* among all traced pages */
    };
    union {
        struct { /* a malloc page, under its owner's lock; but a current one is carved without it */
            _Atomic uint16_t remote_count; /* a hint without the lock */
            uint16_t carved; /* blocks in use or on a list; without holes, the first ones */
        };
        struct {
            atomic_bool watched; /* a traced page; see gc/heap/traced_holes.c */
            uint8_t sample_of;   /* fixed: a large block; see first_touch.c */
        };
    };
    _Atomic part_set holes; /* owner's lock: the parts that have gone back to the OS */
    size_t bytes;           /* fixed, as block_size is */
    struct region *region;  /* fixed: where the memory came from, and so its home */
    struct shard *user;     /* fixed: the shard whose threads took it */
} page;

static_assert(sizeof(page) == 2 * CACHE_LINE, "descriptors are dense");
static_assert(offsetof(page, link) == CACHE_LINE, "the hot fields share a line");

/* Divides the page into blocks of a class, or makes it one large block. */
static inline void page_format(page *p, size_t size_class)
{
    bool large = size_class == CLASS_LARGE;
    p->size_class = (uint8_t)size_class;
    p->block_size = large ? p->bytes : class_sizes[size_class];
    p->capacity = large ? 1 : (uint16_t)((uint32_t)p->bytes / class_sizes[size_class]);
    p->reciprocal = large ? 1 : UINT64_MAX / p->block_size + 1;
}

/* One multiplication divides: the high word is the quotient, and the low word is below the
 * reciprocal just when nothing remains. The slack after the last block has index `capacity`. */
ALWAYS_INLINE size_t page_index_of(const page *p, uintptr_t address)
{
    return (size_t)((unsigned __int128)(address - (uintptr_t)p->start) * p->reciprocal >> 64);
}

ALWAYS_INLINE bool page_is_block_start(const page *p, const void *address)
{
    return ((uintptr_t)address - (uintptr_t)p->start) * p->reciprocal < p->reciprocal;
}

ALWAYS_INLINE char *page_block(const page *p, size_t index)
{
    return p->start + index * p->block_size;
}

static inline span page_span(const page *p)
{
    return (span){p->start, p->start + p->bytes};
}
