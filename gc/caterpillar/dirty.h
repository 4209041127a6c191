/* The write barrier is the kernel's: it tells which pages have been written to, by the program or
 * by a system call. Ranges are whole OS pages. */
#pragma once

#include "alloc/sys/base.h"

typedef struct {
    const char *name;
    bool (*open)(void);
    void (*close)(void);

    /* False if something that the program has done may have hidden a write from us. */
    bool (*is_intact)(void);

    /* Takes the range for clean, at the latest from the next restart. It lies within `mapping`. */
    bool (*track)(span range, span mapping);

    /* Lets the range be written to at no cost. Any thread may call this. */
    void (*ignore)(span range);

    /* Visits at least the tracked parts that have been written to. */
    bool (*visit_written)(int pagemap, span range, span_visitor *visit, void *context);

    /* Follows each round of visits. What they reported may be taken for clean. */
    bool (*restart)(void);
} dirty_tracker;

extern INTERNAL const dirty_tracker write_protection_tracker, soft_dirty_tracker;

/* Opens the best tracker that passes a probe; NULL if none does. */
const dirty_tracker *dirty_tracker_open(void);
