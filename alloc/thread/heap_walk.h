/* Looks at the heap as a whole, while it runs. Callers hold none of its locks. */
#pragma once

#include "alloc/pages/home.h"
#include "alloc/pages/page.h"

typedef struct {
    size_t pages, page_bytes;
    size_t blocks, block_bytes; /* in use */
} class_survey;

typedef struct {
    class_survey classes[CLASS_COUNT];
    class_survey total;
    size_t huge_blocks, huge_bytes;
    size_t pooled, borrowed, mapped;
} heap_survey;

void survey_heap(heap_survey *out);

/* Visits the home's published pages in use, with its lock held. */
void survey_pages(home *h, void (*visit)(page *, void *context), void *context);

/* Like page_map_find, but exact, and for any address inside a huge block too. */
page *survey_page_holding(const void *address);

/* Visits the memory that holds the heap's blocks and records, but for homes made by request. */
void survey_mappings(span_visitor *visit, void *context);

/* Whether the address is in a mapping of the heap, in use or not. */
bool survey_is_ours(const void *address);
