/* What the program has told the kernel about memory of the heap, and would outlast its block.
 * glibc unmaps a large block, which ends all that; we must undo it before the memory is reused. */
#pragma once

#include "alloc/pages/region.h"

typedef enum {
    ADVICE_DONTFORK = 1,
    ADVICE_WIPEONFORK = 2,
    ADVICE_GUARD = 4,
    ADVICE_KEY = 8,
    ADVICE_NOHUGEPAGE = 16, /* is never undone, and keeps its whole region from a collapse */
} lasting_advice;

/* Call it before the kernel is told. It accepts any range, and takes no lock. */
void advice_note(span range, lasting_advice advice);

/* These two are for memory that is being given up. */
bool advice_is_noted(region *r, span range);

/* False if the memory is not fit for reuse. */
bool advice_undo(region *r, span range);

static inline bool region_may_have_advice(const region *r)
{
    return unlikely(LOAD_RELAXED(r->had_advice));
}

/* Visits the memory that has some, with its shard's mapping lock held. */
void advice_visit(span_visitor *visit, void *context);

/* Fills the holes that MADV_DONTFORK has left with zeros, before anything else is mapped there. */
void advice_after_fork_in_child(void);
