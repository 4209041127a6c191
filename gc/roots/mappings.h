/* The process's memory as the kernel describes it. For a stopped world, in which the descriptors
 * that we open are seen by nobody. */
#pragma once

#include "gc/heap/metadata.h"

typedef struct {
    span range;
    bool readable, writable, shared;
    bool special;   /* a device or the kernel's own, where reading may have effects */
    bool is_memory; /* shared, but with no file on a disk behind it */
} mapping;

/* Replaces the vector's items with the mappings, in order; false if they cannot all be read. */
bool mappings_read(vector *out);

typedef enum {
    PAGES_PRIVATE,
    PAGES_PROTECTED, /* private and unreadable: the visitor is given copies */
    PAGES_SHARED_MEMORY,
    PAGES_SHARED_FILE, /* only what is resident */
} pages_sort;

/* Visits the parts of a range that the process may have written to, without touching a page that
 * would fault. It makes no page resident that was not written, unless it cannot tell. */
void mappings_visit_written(span range, pages_sort sort, span_visitor *visit, void *context);

/* Whether a failed call has kept protected memory from a visitor, since the last closing. */
bool mappings_were_missed(void);

/* Closes what mappings_visit_written opened; call it before the world runs again. */
void mappings_close(void);
