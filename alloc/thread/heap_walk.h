/* Looks at the heap as a whole, while it runs. Callers hold none of its locks. */
#pragma once

#include "alloc/pages/home.h"
#include "alloc/pages/page.h"

typedef struct {
    size_t pages, page_bytes;
    size_t capacity;            /* blocks, in use or not */
    size_t blocks, block_bytes; /* in use */
} class_usage;

typedef struct {
    class_usage classes[CLASS_COUNT];
    class_usage total;
    size_t huge_blocks, huge_bytes;
    size_t in_page_caches;         /* bytes of empty pages, which no class counts */
    size_t in_caches, cache_quota; /* bytes of free blocks that threads keep, and may keep */
    size_t heaps;                  /* of threads and services, idle or not */
    size_t pooled, mapped;
} heap_usage;

/* Counts it all, after emptying the page caches. */
void heap_walk_usage(heap_usage *out);

/* The same count in slices, with the caches left as they are. */
typedef struct {
    heap_usage usage; /* complete once the walk is */
    shard *shard;     /* being walked; NULL at the end */
    size_t regions;   /* of that shard, already counted */
} heap_walk;

void heap_walk_start(heap_walk *walk);

/* Counts at most `*budget` regions and takes them off it. Says whether the walk is complete. */
bool heap_walk_continue(heap_walk *walk, size_t *budget);

/* What the shards know without a look at any page. */
typedef struct {
    size_t used; /* bytes of pages, cached ones too */
    size_t pooled, mapped;
    size_t regions; /* that pages are cut from */
} heap_extent;

heap_extent heap_measure(void);

/* The free blocks in one heap's caches. */
size_t heap_cached_bytes(struct heap *h);

#define PAGES_PER_VISIT 16

/* `visit` is called with the pool's lock held, which keeps the page from being released. The lock
 * is dropped after a few pages, and `between` is then called, unless it is NULL. */
typedef struct {
    void (*visit)(page *p, void *context);
    void (*between)(void *context);
    void *context;
} page_visitor;

/* Visits the published pages in use that were cut from the shard's regions. */
void heap_walk_pages(shard *s, const page_visitor *visitor);

/* Like page_map_find, but exact, and for any address inside a huge block too. */
page *heap_page_holding(const void *address);

/* Visits the memory that holds the heap's blocks and descriptors, but for homes made by request. */
void heap_walk_mappings(span_visitor *visit, void *context);

/* Whether the address is in a mapping of the heap, in use or not. */
bool heap_maps_address(const void *address);
