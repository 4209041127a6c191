/* Looks at the heap as a whole, while it runs. Callers hold none of its locks. */
#pragma once

#include "alloc/pages/home.h"
#include "alloc/pages/page.h"

typedef struct {
    size_t pages, page_bytes;
    size_t blocks, block_bytes; /* in use */
} class_usage;

typedef struct {
    class_usage classes[CLASS_COUNT];
    class_usage total;
    size_t huge_blocks, huge_bytes;
    size_t pooled, borrowed, mapped;
} heap_usage;

void heap_walk_usage(heap_usage *out);

/* Visits the home's published pages in use, with its lock held. */
void heap_walk_pages(home *h, void (*visit)(page *, void *context), void *context);

/* Like page_map_find, but exact, and for any address inside a huge block too. */
page *heap_page_holding(const void *address);

/* Visits the memory that holds the heap's blocks and descriptors, but for homes made by request. */
void heap_walk_mappings(span_visitor *visit, void *context);

/* Whether the address is in a mapping of the heap, in use or not. */
bool heap_maps_address(const void *address);
